import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Limits like a managed service's, for topics whose names begin with "managed" or "locked". */
public class ManagedService implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
        request.configs().forEach((name, value) -> {
            if (request.topic().startsWith("locked") || request.topic().startsWith("managed") && isRefused(name, value)) {
                throw new PolicyViolationException(name + " may not be " + value);
            }
        });
    }

    private static boolean isRefused(String name, String value) {
        return switch (name) {
            case "segment.bytes" -> Long.parseLong(value) < 50 << 20;
            case "max.message.bytes" -> Long.parseLong(value) > 8 << 20;
            case "min.cleanable.dirty.ratio" -> true;
            default -> false;
        };
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
