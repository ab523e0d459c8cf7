import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.security.MessageDigest;
import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.Properties;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import java.util.zip.InflaterInputStream;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Sends queries to TripICS, and reads the results that come after it was made. For one thread. */
final class TripIcsClient implements AutoCloseable {
    private static final ObjectMapper JSON = new ObjectMapper();

    private final Properties settings;
    private final String prefix;
    private final Consumer<String, String> results;
    private final Producer<String, String> queries;

    TripIcsClient(Properties settings, String prefix) {
        this.settings = settings;
        this.prefix = prefix;
        results = consumer();
        List<TopicPartition> partitions = results.partitionsFor(prefix + "results").stream()
            .map(one -> new TopicPartition(one.topic(), one.partition()))
            .toList();
        if (partitions.isEmpty()) {
            results.close();
            throw new IllegalStateException("Kafka has no topic " + prefix + "results. Start TripICS first.");
        }
        results.assign(partitions);
        // Not seekToEnd, which waits for the first poll, and so can pass a quick result by.
        results.endOffsets(partitions).forEach(results::seek);
        queries = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
    }

    /** Returns once the query is stored. Its result will have the id as its key. */
    void send(String id, ObjectNode query) throws Exception {
        queries.send(new ProducerRecord<>(prefix + "queries", id, query.deepCopy().put("id", id).toString())).get();
    }

    /** The next result for one of these ids. */
    JsonNode nextResult(Set<String> ids, Duration patience) throws Exception {
        for (Instant until = Instant.now().plus(patience); Instant.now().isBefore(until); ) {
            for (var record : results.poll(Duration.ofSeconds(1))) {
                if (ids.contains(record.key())) {
                    JsonNode message = JSON.readTree(record.value());
                    return message.has("encoding") ? joined(message) : message;
                }
            }
        }
        throw new TimeoutException("No result came for " + ids + ". Check that a collector and a planner are running.");
    }

    /** A result of over 900 kB is stored in parts, and a manifest stands in its place. */
    private JsonNode joined(JsonNode manifest) throws Exception {
        var data = new StringBuilder();
        try (var parts = consumer()) {
            for (JsonNode address : manifest.get("parts")) {
                var partition = new TopicPartition(prefix + "parts", address.get("partition").asInt());
                parts.assign(List.of(partition));
                parts.seek(partition, address.get("offset").asLong());
                for (var part : parts.poll(Duration.ofSeconds(30))) {
                    data.append(JSON.readTree(part.value()).get("data").asText());
                }
            }
        }
        var packed = new ByteArrayInputStream(Base64.getDecoder().decode(data.toString()));
        try (var inflated = new InflaterInputStream(packed)) {
            byte[] whole = inflated.readAllBytes();
            String sha256 = HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(whole));
            if (!sha256.equals(manifest.get("sha256").asText())) {
                throw new IOException("The parts of the result " + manifest.get("id") + " do not match its checksum.");
            }
            return JSON.readTree(whole);
        }
    }

    private Consumer<String, String> consumer() {
        var own = new Properties();
        own.putAll(settings);
        own.put("max.poll.records", 1); // So that returning at one record loses no others.
        own.put("allow.auto.create.topics", false); // TripICS makes them, with its partitions and retention.
        return new KafkaConsumer<>(own, new StringDeserializer(), new StringDeserializer());
    }

    @Override
    public void close() {
        queries.close();
        results.close();
    }
}
