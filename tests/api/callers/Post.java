import java.net.HttpURLConnection;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;

/** Post CLIENT URL KEY FILE, with every default left as it is. Prints the status, then the body. */
public class Post {
    public static void main(String[] arguments) throws Exception {
        URI address = URI.create(arguments[1]);
        String key = arguments[2];
        byte[] body = Files.readAllBytes(Path.of(arguments[3]));
        if (arguments[0].equals("HttpClient")) {
            HttpRequest request = HttpRequest.newBuilder(address)
                .header("Content-Type", "application/json")
                .header("X-API-Key", key)
                .POST(HttpRequest.BodyPublishers.ofByteArray(body))
                .build();
            HttpResponse<byte[]> response =
                HttpClient.newHttpClient().send(request, HttpResponse.BodyHandlers.ofByteArray());
            print(response.statusCode(), response.body());
        } else {
            HttpURLConnection call = (HttpURLConnection) address.toURL().openConnection();
            call.setRequestProperty("Content-Type", "application/json");
            call.setRequestProperty("X-API-Key", key);
            call.setDoOutput(true);
            call.getOutputStream().write(body);
            int status = call.getResponseCode();
            print(status, (status < 400 ? call.getInputStream() : call.getErrorStream()).readAllBytes());
        }
    }

    static void print(int status, byte[] body) throws Exception {
        System.out.println(status);
        System.out.write(body);
        System.out.flush();
    }
}
