apiVersion: v1
kind: Service
metadata:
  name: nowait
  labels:
    app.kubernetes.io/name: nowait
spec:
  selector:
    app.kubernetes.io/name: nowait
  ports:
    - name: http
      port: 8000
      targetPort: http
