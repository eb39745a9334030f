"""Random Groovy programs, the same ones for the same seed.

A program is made from templates. In one, `«int»` stands for any expression of that type, `«$int»` for a
variable of it, and `«int it:str»` for an expression that can also use the string `it`. `«do»` is a few
statements, and `«new x»` a name that the program has nowhere else, which `«x»` repeats.
"""

import random
import re

# The first lines of each type hold no other expression, so that the nesting can end.
_LEAVES = {
    "int": "0 ¦ 1 ¦ 2 ¦ 3 ¦ 7 ¦ 10 ¦ (-1) ¦ (-4) ¦ 255 ¦ 2147483647 ¦ 0x1F",
    "index": "0 ¦ 1 ¦ 2 ¦ (-1) ¦ 3",
    "count": "0 ¦ 1 ¦ 2 ¦ 3",
    "num": "1.5 ¦ 0.10 ¦ (-2.25) ¦ 1e2 ¦ 3L ¦ 9223372036854775807L ¦ 12G ¦ 0.5d ¦ 4 ¦ 1234.5678",
    "str": r"""'' ¦ 'a' ¦ 'Ann' ¦ 'a,b,,c' ¦ ' x y ' ¦ '42' ¦ 'Zoë-ß' ¦ "t\\1" ¦ /a.b\d/ ¦ '''q"r''' ¦ inargs.user
        ¦ session['roles'] ¦ parameters.get('limit') ¦ 'ann@bank.example' ¦ 'k=v&x=1'""",
    "key": "'a' ¦ 'b' ¦ 'zz' ¦ 'user'",
    "bool": "true ¦ false",
    "ints": "[] ¦ [1, 2, 3] ¦ [5, -1, 5, 0] ¦ [2]",
    "strs": "[] ¦ ['b', 'a', 'b'] ¦ ['pear', 'Fig', ''] ¦ ['x']",
    "set": "(['b', 'a'] as Set) ¦ ['pear', 'fig', 'kiwi'].toSet() ¦ new TreeSet(['z', 'a']) ¦ new HashSet()",
    "map": "[:] ¦ [b: 2, a: 1] ¦ [zz: 0] ¦ new HashMap([pear: 1, fig: 2]) ¦ new TreeMap([b: 1, a: 5])",
    "range": "(1..4) ¦ (0..<3) ¦ (3..1) ¦ (2..<2)",
    "regex": r"""/\d+/ ¦ /[a-z]/ ¦ /(\w)(\w)?/ ¦ /\s*/ ¦ /,/ ¦ '(?i)A|n+' ¦ /^.|.$/ ¦ /(?<=a)./ ¦ /\b\w/
        ¦ /(a|b)*?,/ ¦ /[^@]+@(.+)/ ¦ /(.)\1/ ¦ /\p{L}{2,3}/""",
    "time": """Instant.ofEpochSecond(1932593405).atZone(ZoneId.of('Europe/Zurich'))
        ¦ ZonedDateTime.of(2031, 10, 25, 2, 30, 0, 0, ZoneId.of('Europe/Zurich'))
        ¦ LocalDateTime.parse('2032-01-31T23:59:59.5').atZone(ZoneOffset.UTC)""",
    "any": "null",
}

_BRANCHES = {
    "int": """(«int» + «int») ¦ («int» - «int» * «int») ¦ («int» % «int») ¦ «int».intdiv(«int») ¦ («int» <=> «int»)
        ¦ («int» << «count» | «int» & «int») ¦ (~«int» >>> «count» ^ «int») ¦ (-(«int»)) ¦ «int».abs() ¦ («num» as int)
        ¦ Math.max(«int», «int») ¦ «str».size() ¦ «str».indexOf(«str») ¦ «str».count(«key») ¦ («str» as int)
        ¦ «str».hashCode() ¦ «ints».size() ¦ («ints»[«index»] ?: «int») ¦ «ints».sum(0) ¦ «ints».indexOf(«int»)
        ¦ «ints».count { «bool it:int» } ¦ «strs».findIndexOf { «bool it:str» } ¦ «map».getOrDefault(«key», «int»)
        ¦ «ints».inject(«int») { «new a», «new b» -> «int a:int b:int» } ¦ «set».size() ¦ («bool» ? «int» : «int»)
        ¦ twice(«int») ¦ sumTo(«count») ¦ scale(«int») ¦ scale(«int», «int») ¦ «time».dayOfYear ¦ «time».hour
        ¦ («str» =~ «regex»).count ¦ { «new a» -> «int a:int» }(«int») ¦ («str».isInteger() ? 1 : 0)""",
    "num": """«int» ¦ («num» + «num») ¦ («num» - «num») ¦ («num» * «num») ¦ («num» / «num») ¦ («int» / «int»)
        ¦ («num» % «int») ¦ («num» ** «count») ¦ «num».abs() ¦ («num» as BigDecimal) ¦ («num» as long)
        ¦ «num».toBigDecimal().setScale(«count», java.math.RoundingMode.HALF_EVEN) ¦ «num».toBigDecimal().round(«count»)
        ¦ «num».toBigDecimal().stripTrailingZeros() ¦ «num».toBigInteger() ¦ [«num», «num»].max()
        ¦ «time».toEpochSecond() ¦ Duration.between(«time», «time»).toHours()""",
    "str": """(«str» + «any») ¦ "<${«any»}|${«any»}>".toString() ¦ («str» * «count») ¦ («str» - «str») ¦ «str»[«index»]
        ¦ «str»[«index»..«index»] ¦ «str»[«index»..<«index»] ¦ «str».substring(«count») ¦ «str».take(«index»)
        ¦ «str».drop(«index») ¦ «str».takeRight(«count») ¦ «str».trim() ¦ «str».toUpperCase() ¦ «str».capitalize()
        ¦ «str».reverse() ¦ «str».padLeft(«count» * 3, «key») ¦ «str».center(«count» * 3) ¦ «str».replace(«str», «str»)
        ¦ «str».replaceAll(«regex», '<$0>') ¦ «str».replaceFirst(«regex», «key») ¦ («str».find(«regex») ?: '')
        ¦ «str».replaceAll(«regex») { "[$it]" } ¦ «str».takeAfter(«str») ¦ «str».tr('a-f', 'X-Z') ¦ «strs».join(«str»)
        ¦ «ints».join() ¦ («strs»[«index»] ?: «str») ¦ («any» as String ?: '') ¦ String.valueOf(«any») ¦ describe(«any»)
        ¦ String.format('%3s|%04d|%.2f', «str», «int», «num» as BigDecimal) ¦ URLEncoder.encode(«str», 'UTF-8')
        ¦ «str».bytes.encodeBase64().toString() ¦ JsonOutput.toJson(«any»)
        ¦ JsonOutput.prettyPrint(JsonOutput.toJson(«map»)) ¦ (new StringBuilder(«str») << «any»).toString()
        ¦ «time».format('EEE dd.MM.yyyy HH:mm XXX') ¦ «time».toString()
        ¦ (switch («int») { case 0, 1 -> «str»; case 2..9 -> «str»; default -> «str» })""",
    "bool": """(«bool» && «bool» || «bool») ¦ (!«any») ¦ («any» == «any») ¦ («num» < «num») ¦ («num» == «num»)
        ¦ («str» >= «str») ¦ («any» != null) ¦ («int» in «ints») ¦ («int» in «range») ¦ («str» !in «set»)
        ¦ («key» in «map») ¦ («str» ==~ «regex») ¦ ((«str» =~ «regex») as boolean) ¦ «str».contains(«str»)
        ¦ «str».startsWith(«str») ¦ «str».equalsIgnoreCase(«str») ¦ «str».isNumber() ¦ «strs».contains(«str»)
        ¦ «ints».any { «bool it:int» } ¦ «strs».every { «bool it:str» } ¦ «map».containsKey(«key»)
        ¦ «strs».disjoint(«set») ¦ («any» instanceof Number) ¦ («any» instanceof Collection) ¦ («any» as boolean)
        ¦ «time».isBefore(«time»)""",
    "ints": """[«int», «int»] ¦ [*«ints», «int»] ¦ («ints» + «ints») ¦ («ints» - «int») ¦ («ints» * «count»)
        ¦ «range».toList() ¦ «ints»[«index»..«index»] ¦ «ints».collect { «int it:int» }
        ¦ «ints».findAll { «bool it:int» } ¦ «strs»*.size() ¦ «ints».toSorted() ¦ «ints».sort(false) { «int it:int» }
        ¦ «ints».unique(false) ¦ «ints».reverse() ¦ «ints».toSorted { «new a», «new b» -> «b» <=> «a» }
        ¦ «ints».take(«count») ¦ «ints».dropWhile { «bool it:int» } ¦ «ints».intersect(«ints»)
        ¦ [«ints», [«ints»]].flatten() ¦ «ints».collectMany { «ints it:int» } ¦ «ints».tail() ¦ «map».values().toList()
        ¦ «range».step(2) ¦ «ints».findResults { «bool it:int» ? it : null }""",
    "strs": """[«str», «str»] ¦ («strs» + «str») ¦ («strs» - «strs») ¦ «str».split(«regex»).toList()
        ¦ «str».tokenize(', ') ¦ («str».split(',', «index») as List) ¦ «str».findAll(«regex») ¦ «str».toList()
        ¦ «strs».collect { «str it:str» } ¦ «strs».grep(~«regex») ¦ «strs»*.trim() ¦ «strs».toSorted()
        ¦ «strs».sort(false) { it.size() } ¦ «set».toList() ¦ «map».collect { «new k», «new v» -> «str k:str v:int» }
        ¦ «map».keySet().toList() ¦ «map»*.key
        ¦ «strs».withIndex().collect { «new a», «new i» -> «str a:str i:int» }""",
    "set": """(«strs» as Set) ¦ «strs».toSet() ¦ new HashSet(«strs») ¦ («set» + «str») ¦ («set» + «strs»)
        ¦ («set» - «strs») ¦ «set».findAll { «bool it:str» } ¦ «set».intersect(«strs») ¦ («str».split(',') as Set)""",
    "map": """[a: «int», («str»): «int»] ¦ [*: «map», b: «int»] ¦ («map» + «map») ¦ («map» - «map»)
        ¦ «map».subMap(«strs») ¦ «map».findAll { «new k», «new v» -> «bool k:str v:int» } ¦ «map».sort { it.value }
        ¦ «map».sort() ¦ «strs».collectEntries { [it, «int it:str»] } ¦ «strs».countBy { «str it:str» }
        ¦ «map».take(«count») ¦ «map».collectEntries { «new k», «new v» -> [(«str k:str»): «int v:int»] }
        ¦ new HashMap(«map») ¦ ([:] + new JsonSlurper().parseText(JsonOutput.toJson(«map»)))""",
    "range": "(«index»..«count») ¦ («count»..<«index»)",
    "time": """«time».plusDays(«index») ¦ «time».plusHours(«count» * 11) ¦ «time».minusMonths(«index»)
        ¦ «time».withHour(«count») ¦ «time».withZoneSameInstant(ZoneId.of('America/New_York'))
        ¦ («time» + Duration.ofMinutes(«count» * 45))""",
    "any": """«int» ¦ «num» ¦ «str» ¦ «bool» ¦ «ints» ¦ «strs» ¦ «set» ¦ «map» ¦ "${«int»}" ¦ «map»[«key»]
        ¦ «map».a?.abs() ¦ «strs».find { «bool it:str» }?.size() ¦ «ints».max() ¦ «ints».groupBy { it % 2 }
        ¦ «ints».collate(2) ¦ «ints»?[0] ¦ [«any», [k: «any»]] ¦ («any» ?: «any») ¦ («str» =~ «regex»).collect()
        ¦ «strs».split { «bool it:str» }""",
}

_SIMPLE_STATEMENTS = """note(«any») ¦ note(«any») ¦ note 'a' + «str» ¦ «$int» = «int» ¦ «$int» += «num» ¦ «$int»++
    ¦ note(--«$int») ¦ «$num» *= «num» ¦ «$str» += «any» ¦ «$str» ?= «str» ¦ «$ints» << «int» ¦ «$ints»[«index»] = «int»
    ¦ «$ints».sort() ¦ «$ints».removeAll { it > «count» } ¦ «$strs».addAll(«strs») ¦ «$strs».remove(«str»)
    ¦ «$strs».unique() ¦ «$strs» = «strs» ¦ note(«$strs».pop()) ¦ «$set» << «str» ¦ «$set».remove(«str»)
    ¦ «$map»[«str»] = «int» ¦ «$map».a = «int» ¦ «$map».remove(«key») ¦ «$map».putAll(«map»)
    ¦ «$map».b = («$map».b ?: 0) + 1 ¦ («$int», «$str») = [«int», «str»] ¦ session[«key»] = «str»
    ¦ note(session.get(«key»)) ¦ notes.putIfAbsent(«key», «str») ¦ assert «bool» : 'no'
    ¦ if («bool») throw new IllegalStateException(«str»)"""

_COMPOUND_STATEMENTS = """if («any») { «do» } ¦ if («bool») { «do» } else if («bool») { «do» } else { «do» }
    ¦ for («new a» in «ints».take(3)) { «do a:int» }
    ¦ for («new a» in «range») { if («bool a:int») continue; «do a:int» }
    ¦ for (int «new a» = 0; «a» < «count»; «a»++) { «do a:int»; if («bool») break }
    ¦ int «new a» = «count»; while («a»-- > 0) { «do a:int» }
    ¦ int «new a» = 0; do { «do a:int» } while (++«a» < «count»)
    ¦ «new l»: for («new a» in 1..2) { for («new b» in 'xy') { if («bool a:int b:str») continue «l»; «do b:str» } }
    ¦ «strs».take(3).each { if («bool it:str») return; «do it:str» } ¦ «count».times { «do it:int» }
    ¦ «map».take(2).each { «new k», «new v» -> «do k:str v:int» }
    ¦ «strs».take(2).eachWithIndex { «new a», «new i» -> «do a:str i:int» }
    ¦ switch («any») { case «int»: «do»; case «strs»: «do»; break; case ~«regex»: case Map: «do»; break; default: «do» }
    ¦ try { «do» } catch (IllegalStateException | ArithmeticException «new e») { «do» } finally { «do» }
    ¦ def «new f» = { int «new a», «new b» = «str» -> «do a:int b:str»; «any a:int b:str» }; note(«f»(«int»))
    ¦ def («new a», «new b») = «str».split(','); note([«a», «b»])
    ¦ def «new m» = «str» =~ «regex»; while («m».find()) note([«m».group(), «m».start()])"""

_PRELUDE = """import groovy.json.*
@groovy.transform.Field List seen = []
def note(value) { seen << (value instanceof Collection || value instanceof Map ? value.toString() : value) }
def twice(x) { x * 2 }
int sumTo(int n) { n <= 0 ? 0 : n + sumTo(n - 1) }
def scale(int x, int by = 3) { if (x < 0) return -x; x * by }
String describe(x) { switch (x) { case null: 'none'; break; case Number: return "n$x"; default: x } }
def attempt(block) {
    try { block() }
    catch (NumberFormatException | GroovyRuntimeException e) {
        note(e instanceof NumberFormatException ? 'number' : 'groovy')
    }
    catch (IndexOutOfBoundsException e) { note('index') }
    catch (NullPointerException e) { note('null') }
    catch (Exception | AssertionError e) { note(e instanceof ArithmeticException ? 'arithmetic' : 'other') }
}
"""

# The variables of each program, by type, with how they are declared.
_VARIABLES = {
    "int": ("int", "n"),
    "num": ("def", "amount"),
    "str": ("String", "text"),
    "ints": ("List<Integer>", "numbers"),
    "strs": ("def", "words"),
    "set": ("Set", "tags"),
    "map": ("def", "table"),
}
_HOLE = re.compile(r"«([^»]+)»")
_STATEMENTS = 6
_DEPTH = 3

# The names in sight, each with its type.
_Scope = dict[str, str]


class _Writer:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._names = 0

    def program(self) -> str:
        scope = {name: kind for kind, (_, name) in _VARIABLES.items()}
        lines = [f"{declared} {name} = {self._pick(_LEAVES[kind])}" for kind, (declared, name) in _VARIABLES.items()]
        lines += [f"attempt {{ {self._statement(scope, _DEPTH)} }}" for _ in range(_STATEMENTS)]
        return _PRELUDE + "\n".join([*lines, f"[seen, {', '.join(scope)}]"])

    def _pick(self, templates: str) -> str:
        return self._random.choice(templates.split("¦")).strip()

    def _statement(self, scope: _Scope, depth: int) -> str:
        if depth > 1 and self._random.random() < 0.45:
            return self._fill(self._pick(_COMPOUND_STATEMENTS), scope, depth - 1)
        return self._fill(self._pick(_SIMPLE_STATEMENTS), scope, _DEPTH)

    def _expression(self, kind: str, scope: _Scope, depth: int) -> str:
        if depth > 0 and kind in _BRANCHES and self._random.random() < (0.95 if kind == "any" else 0.7):
            template = self._pick(_BRANCHES[kind])
            deeper = kind != "any" or self._random.random() < 0.3
            return self._fill(template, scope, depth - deeper)
        variables = [name for name, own in scope.items() if kind in (own, "any")]
        if variables and self._random.random() < 0.5:
            return self._random.choice(variables)
        return self._pick(_LEAVES[kind])

    def _fill(self, template: str, scope: _Scope, depth: int) -> str:
        names = {"it": "it"}

        def fill(hole: re.Match[str]) -> str:
            kind, *words = hole[1].split()
            if kind == "new":
                self._names += 1
                names[words[0]] = f"{words[0]}{self._names}"
                return names[words[0]]
            if kind in names:
                return names[kind]
            if kind.startswith("$"):
                return _VARIABLES[kind[1:]][1]
            # The hole may stand in a closure whose `it` is another.
            inner = {name: own for name, own in scope.items() if name != "it"}
            inner |= {names[name]: own for name, own in (word.split(":") for word in words)}
            if kind == "do":
                return self._random.choice(["; ", ";\n"]).join(self._statement(inner, depth) for _ in range(2))
            return self._expression(kind, inner, depth)

        return _HOLE.sub(fill, template)


def program(seed: int) -> str:
    return _Writer(seed).program()
