# The fields of ray.io/v1 that our manifests use, after KubeRay's API reference. Any other is refused,
# so look a new one up there before adding it. Pod templates go to Kubernetes' own schema.
type: object
additionalProperties: false
required: [apiVersion, kind, metadata, spec]
properties:
  apiVersion: {const: ray.io/v1}
  kind: {enum: [RayCluster, RayJob]}
  metadata: {type: object, required: [name]}
  spec: {type: object}
if: {properties: {kind: {const: RayCluster}}}
then: {properties: {spec: {$ref: "#/$defs/cluster"}}}
else: {properties: {spec: {$ref: "#/$defs/job"}}}

$defs:
  count: {type: integer, minimum: 0}
  strings: {type: object, additionalProperties: {type: string}}
  job:
    additionalProperties: false
    required: [entrypoint, clusterSelector]
    properties:
      entrypoint: {type: string}
      clusterSelector: {$ref: "#/$defs/strings"}
  cluster:
    additionalProperties: false
    required: [headGroupSpec]
    properties:
      rayVersion: {type: string}
      enableInTreeAutoscaling: {type: boolean}
      authOptions:
        type: object
        additionalProperties: false
        properties: {mode: {enum: [disabled, token]}}
      autoscalerOptions:
        type: object
        additionalProperties: false
        properties: {idleTimeoutSeconds: {$ref: "#/$defs/count"}}
      headGroupSpec:
        type: object
        additionalProperties: false
        required: [template]
        properties:
          serviceType: {enum: [ClusterIP, NodePort, LoadBalancer]}
          rayStartParams: {$ref: "#/$defs/strings"}
          template: {type: object}
      workerGroupSpecs:
        type: array
        items:
          type: object
          additionalProperties: false
          required: [groupName, minReplicas, maxReplicas, template]
          properties:
            groupName: {type: string}
            replicas: {$ref: "#/$defs/count"}
            minReplicas: {$ref: "#/$defs/count"}
            maxReplicas: {$ref: "#/$defs/count"}
            rayStartParams: {$ref: "#/$defs/strings"}
            template: {type: object}
