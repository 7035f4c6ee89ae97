# Any flag of `nowait serve`, as its variable. Passwords and the HTTP token belong in a Secret named nowait.
apiVersion: v1
kind: ConfigMap
metadata:
  name: nowait
  labels:
    app.kubernetes.io/name: nowait
data:
  NOWAIT_KAFKA: kafka:9092
  NOWAIT_WINDOW: 2h
  NOWAIT_WORKERS: "1" # one fewer than the CPU request, which leaves a core for the answers
