# The plant that the example site follows. Leave it out once the site has real ones.
apiVersion: apps/v1
kind: Deployment
metadata: {name: plant}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector: {matchLabels: {app: hydrotwin, role: plant}}
  template:
    metadata: {labels: {app: hydrotwin, role: plant}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: plant
          image: hydrotwin
          command: [python, -m, hydrotwin.demo]
          args: [alpine, --host, 0.0.0.0]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/hydrotwin}
            - {name: scratch, mountPath: /tmp}
          resources:
            requests: {cpu: 100m, memory: 512Mi}
            limits: {memory: 2Gi}
      volumes:
        - {name: data, emptyDir: {}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata: {name: plant}
spec:
  selector: {app: hydrotwin, role: plant}
  ports:
    - {name: opcua, port: 4840}
    - {name: modbus, port: 5020}
