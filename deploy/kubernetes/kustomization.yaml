apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [settings.yaml, deployment.yaml, service.yaml]
images:
  - name: nowait # set newName to where you pushed the image
    newTag: 0.1.0
