import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.File;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.UUID;
import java.util.concurrent.TimeoutException;

/** Publishes the query in each file, and prints the results as they come. */
public final class BookingSystem {
    private static final Duration PATIENCE = Duration.ofMinutes(2);

    public static void main(String[] files) throws Exception {
        if (files.length == 0) {
            System.err.println("Name one or more query files, such as ../spring.json.");
            System.exit(2);
        }
        System.getProperties().putIfAbsent("org.slf4j.simpleLogger.defaultLogLevel", "warn");
        String prefix = System.getenv().getOrDefault("TRIPICS_TOPIC_PREFIX", "tripics.");
        Map<String, String> waiting = new HashMap<>();
        boolean allPlanned = true;
        try (var tripics = new TripIcsClient(kafkaSettings(), prefix)) {
            for (String file : files) {
                ObjectNode query = new ObjectMapper().readValue(new File(file), ObjectNode.class);
                String id = UUID.randomUUID().toString();
                tripics.send(id, query);
                waiting.put(id, file);
            }
            while (!waiting.isEmpty()) {
                JsonNode result = tripics.nextResult(waiting.keySet(), PATIENCE);
                // Delivery is at least once. With its id gone from here, a second result is passed by.
                String id = result.get("id").asText();
                System.out.printf("%s, as query %s%n", waiting.remove(id), id);
                allPlanned &= print(result);
            }
        } catch (TimeoutException | IOException | IllegalStateException error) {
            System.err.println(error.getMessage());
            allPlanned = false;
        }
        System.exit(allPlanned ? 0 : 1);
    }

    /** Any setting of Kafka's clients can be given as in -Dkafka.security.protocol=SSL. */
    private static Properties kafkaSettings() {
        var settings = new Properties();
        settings.put("bootstrap.servers", System.getenv().getOrDefault("TRIPICS_KAFKA", "127.0.0.1:9092"));
        for (String name : System.getProperties().stringPropertyNames()) {
            if (name.startsWith("kafka.")) {
                settings.put(name.substring("kafka.".length()), System.getProperty(name));
            }
        }
        return settings;
    }

    /** Returns whether there is a plan. */
    private static boolean print(JsonNode result) {
        result.get("warnings").forEach(warning -> say("Warning: %s", warning));
        if (result.get("outcome").asText().equals("no_plan")) {
            say("No plan (%s): %s", result.get("reason"), result.get("message"));
            result.get("suggestions").forEach(suggestion -> say("Suggestion: %s", suggestion.get("message")));
            return false;
        }
        JsonNode plan = result.at("/plans/0");
        for (JsonNode item : plan.get("items")) {
            say("%s  %-10s %9s %-9s  %s",
                item.get("begin"), item.get("kind"), item.get("price"), item.get("price_status"), item.get("name"));
        }
        say("Total: %s %s (%s)", plan.get("price"), plan.get("currency"), result.get("status"));
        if (plan.has("caveat")) {
            say("%s", plan.get("caveat"));
        }
        return true;
    }

    /** Providers' text must not reach a terminal as control characters. */
    private static void say(String format, JsonNode... values) {
        Object[] texts = Arrays.stream(values).map(JsonNode::asText).toArray();
        System.out.println("  " + format.formatted(texts).replaceAll("\\p{Cc}", " "));
    }
}
