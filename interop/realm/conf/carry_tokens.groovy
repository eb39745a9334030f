// Each step-up hands on the tokens of those before it.
def isToken(String name) {
    name.startsWith('token.')
}

if (!session.containsKey('issued')) {
    session['issued'] = [:]
}
Map issued = session['issued']
issued.putAll(outargs.findAll { isToken(it.key) })
for (entry in issued) {
    outargs.putIfAbsent(entry.key, entry.value)
}
LOG.info("this login has the tokens ${issued.keySet().sort()}")
