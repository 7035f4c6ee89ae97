apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml]
configMapGenerator: # its name ends in a hash of the settings, so that a change of them replaces the pods
  - name: nowait
    literals: # any flag of `nowait serve`. Passwords and tokens belong in a Secret named nowait
      - NOWAIT_KAFKA=kafka:9092
      - NOWAIT_WORKERS=1 # one fewer than the CPU request, which leaves a core for the answers
      # For a floor that reports its work. Where it does not, leave these out.
      - NOWAIT_FEEDBACK=reported
      - NOWAIT_PROMISE=sequence
      - NOWAIT_WINDOW=30m
      - NOWAIT_LEARN=true
images:
  - name: nowait # set newName to where you pushed the image
    newTag: 0.1.0
