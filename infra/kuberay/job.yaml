# A suite on the cluster of cluster.yaml. Creating the job again runs only what is missing.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: ieegbench-quickstart
spec:
  clusterSelector:
    ray.io/cluster: ieegbench
  entrypoint: ieegbench run quickstart
