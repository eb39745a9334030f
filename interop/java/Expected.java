import jakarta.el.ELContext;
import jakarta.el.ELManager;
import jakarta.el.ELProcessor;
import jakarta.el.TypeConverter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Properties;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Rewrites each table named on the command line with the results that Java gives.
 *
 * <p>A row is an EL expression, or a regular expression, a tab and a text. Its result follows a
 * tab and "=> ". A character may be written as its code point in hexadecimal, between U+2039 and
 * U+203A. Lines that start with "# " are comments.
 */
class Expected {
    private static final String ARROW = "\t=> ";
    private static final Pattern CODE_POINT = Pattern.compile("\u2039(\\p{XDigit}+)\u203A");

    public static void main(String[] tables) throws IOException {
        Locale.setDefault(Locale.ROOT);
        for (String table : tables) {
            List<String> rows = new ArrayList<>();
            for (String row : Files.readAllLines(Path.of(table))) {
                String input = row.split(ARROW)[0];
                rows.add(row.isEmpty() || row.startsWith("# ") ? row : input + ARROW + result(input));
            }
            Files.write(Path.of(table), rows);
        }
    }

    private static String result(String input) {
        String[] cells = input.split("\t", -1);
        try {
            String first = unescape(cells[0]);
            return '"' + escape(cells.length == 1 ? evaluate(first) : search(first, unescape(cells[1]))) + '"';
        } catch (RuntimeException refused) {
            return "error";
        }
    }

    /** Whether the whole text matches, then the text with each match in angle brackets. */
    private static String search(String regex, String text) {
        return text.matches(regex) + " " + text.replaceAll(regex, "<$0>");
    }

    private static String evaluate(String expression) {
        Properties notes = new Properties();
        notes.putAll(Map.of("user", "ann", "level", "2", "blank", "", "a.b", "dotted"));
        ELProcessor processor = new ELProcessor();
        ELManager manager = processor.getELManager();
        manager.importClass("org.apache.commons.lang3.StringUtils");
        if (expression.contains("StringUtils")) {
            manager.addELResolver(new KeepsNull());
        }
        processor.defineBean("notes", notes);
        Object value = processor.eval(expression);
        return value instanceof Object[] array ? Arrays.toString(array) : Objects.toString(value, "");
    }

    /** Lets a null reach Commons Lang, where EL would make an empty string of it. */
    private static class KeepsNull extends TypeConverter {
        @Override
        public <T> T convertToType(ELContext context, Object value, Class<T> type) {
            context.setPropertyResolved(value == null && type == String.class);
            return null;
        }
    }

    private static String unescape(String cell) {
        return CODE_POINT.matcher(cell).replaceAll(found -> Character.toString(Integer.parseInt(found.group(1), 16)));
    }

    private static String escape(String text) {
        return text.codePoints()
                .mapToObj(c -> isVisible(c) ? Character.toString(c) : String.format("\u2039%X\u203A", c))
                .collect(Collectors.joining());
    }

    private static boolean isVisible(int c) {
        return (c >= ' ' && c <= '~') || Character.isLetter(c);
    }
}
