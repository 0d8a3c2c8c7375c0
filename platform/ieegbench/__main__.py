from ieegbench.cli import main

main()
