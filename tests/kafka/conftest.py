from tests.kafka.fixtures import broker, certificates, rig

__all__ = ["broker", "certificates", "rig"]
