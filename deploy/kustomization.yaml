# kubectl apply --kustomize deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: hydrotwin
resources:
  - kubernetes/workers.yaml
  - kubernetes/api.yaml
  - kubernetes/simulated-plant.yaml
# Add your plant files here; they appear beside the site file. A change restarts the pods in turn.
configMapGenerator:
  - name: hydrotwin-site
    files: [site.yaml]
images:
  - {name: hydrotwin, newName: registry.example.com/hydrotwin, newTag: 0.1.0}
