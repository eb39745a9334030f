// Runs programs on real Groovy. It reads a JSON list of them, and writes a list with the lines that each gives.
// engine/src/script/tests/outcome.rs has the same bindings, and writes values in the same way.

import groovy.json.JsonOutput
import groovy.json.JsonSlurper
import org.codehaus.groovy.control.CompilationFailedException
import org.codehaus.groovy.control.CompilerConfiguration
import org.codehaus.groovy.control.customizers.ImportCustomizer

/** Text in ASCII, so that a table shows every character. */
static String ascii(String text) {
    text.chars.collect { char c -> c >= 32 && c < 127 ? c as String : String.format('\\u%04x', c as int) }.join()
}

/** A value with its type. */
static String show(value) {
    def items = { value.collect { show(it) }.join(', ') }
    switch (value) {
        case null: return 'null'
        case String: return "'$value'"
        case GString: return "\"$value\""
        case Character: return "char($value)"
        case Long: return "${value}L"
        case BigInteger: return "${value}G"
        case BigDecimal: return "decimal($value)"
        case Double: return "${value}D"
        case byte[]: return "bytes(${value.encodeHex()})"
        case Range: return "range(${items()})"
        case Set: return "set(${items()})"
        case Map: return "map(${items()})"
        case Map.Entry: return "${show(value.key)}: ${show(value.value)}"
        case Collection: return "[${items()}]"
        case { it.getClass().array }: return "array(${items()})"
        default: return value.toString()
    }
}

static Properties propertiesOf(Map entries) {
    new Properties().tap { putAll(entries) }
}

static List<String> outcome(GroovyShell shell, String program) {
    def printed = new StringWriter()
    def last
    try {
        def script = shell.parse(program)
        script.binding = new Binding(
            inargs: propertiesOf(user: 'ann', amount: '250'),
            notes: propertiesOf(hint: 'first'),
            outargs: propertiesOf([:]),
            session: new TreeMap(mobile: '+41791234567', roles: 'admin,user'),
            parameters: new TreeMap(limit: '100'),
            out: new PrintWriter(printed),
        )
        last = show(script.run())
    } catch (CompilationFailedException ignored) {
        last = 'does not compile'
    } catch (Throwable thrown) {
        last = "throws ${thrown.getClass().simpleName}"
    }
    (printed.toString().split('\n', -1).init().toList() + last).collect { ascii(it.toString()) }
}

def configuration = new CompilerConfiguration()
configuration.addCompilationCustomizers(new ImportCustomizer().addStarImports('java.time'))
def programs = new JsonSlurper().parse(System.in, 'UTF-8')
def outcomes = programs.collect { outcome(new GroovyShell(configuration), it) }
println JsonOutput.toJson(outcomes)
