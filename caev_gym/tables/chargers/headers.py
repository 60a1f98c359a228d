"""The headers under which registers give plugs and power, as patterns for `normalize_header`'s names."""

# They are in English, Italian, German, French and Spanish.
SITE = r"(station|site|location|stazione|sito|standort|ladestation|estacion|emplazamiento)"
OF = r"((of|di|de|del|della|der|du|de la) )?"
PLUG = (
    r"(plugs?|connectors?|connections?|sockets?|outlets?|ports?|evses?|chargers?|(charge|charging) points?"
    r"|stalls?|points|pres[ae]|connettor[ei]|punti( (di )?ricarica)?|pdr|ladepunkte?|stecker|anschlue?sse"
    r"|prises?|connecteurs?|pdc|points? de (re)?charge|conector(es)?|enchufes?|tomas?"
    r"|puntos( de (re)?carga)?)"
)
_COUNT = r"(number|num|no|nr|n|nb|nbre|count|total|numero|anzahl|nombre|cantidad|quantity|qty)"
_PLURAL = r"(?=.*(s|prese|ori|punt[ie].*|pdr|punkte|sse|s de .*)$)"  # "plug" alone is a type or an id
PLUGS = (rf"{_COUNT} {OF}{PLUG}|{PLUG} {_COUNT}", rf"{_PLURAL}{PLUG}", "capacity")
_CHARGING = rf"({PLUG}|charg(e|es|ing)|piles?|guns?|bays?|ricarica|recharge|recarga)"
LIKELY_PLUGS = (  # taken with a note, if nothing above is there
    rf"({SITE} |total )?"
    rf"({_COUNT} {OF}(ev |charging )?{_CHARGING}|(ev )?{_CHARGING} (count|total|quantity|qty))"
    rf"( (at|per|in|of))?( {SITE})?|{SITE} {_PLURAL}{PLUG}|{PLUG} (at|per) {SITE}"
    r"|count|quantity|qty|anzahl|cantidad|quantita"
)
_KIND = (
    r"(ac|dc|dc fast|dcfc|slow|fast|rapid|ultra( rapid| fast)?|normal|(level|l|type) \d|ccs( \d)?|chademo)"
)
AFDC_COUNTS = r"ev (level \d evse num|dc fast (count|num))"
BY_KIND = (
    rf"{_COUNT} {OF}{_KIND}( {PLUG})?|({_COUNT} {OF})?{PLUG} {_KIND}|{_KIND} ({PLUG}( {_COUNT})?|{_COUNT})"
)
EVSE_ID = r"evse u?id|id (evse|pdc.*)|ladepunkt id"  # unique in a whole country
PLUG_ID = rf"{EVSE_ID}|(connector|plug|socket|port|outlet) u?id|id (presa|connettore|conector)"
PLUG_NUMBER = r"(connector|plug|socket|port|outlet|evse) (number|num|no|nr)"  # a count, or an id
SITE_ID = rf"{SITE} (u?id|code)|id {SITE}.*"
DEVICE = r".*(charger|device|column|unit) id|.*\b(typ[eo]?|standard)\b.*|(connector|plug|socket)( type)?"
_UNIT = r"( (in |en )?(k?w|mw|kva|(kilo)?watts?))?"
_WATTS = r"(power|output|potenza|leistung|ladeleistung|puissance|puiss|potencia)"
_RATED = r"(max|maximum|rated|nominal|nominale|massima|maxima|maximale|erogabile|charging)"
POWER = rf"({_RATED} |{PLUG} )?({_WATTS}|kw)( {_RATED})?{_UNIT}( (per|pro|par|por|je) \w+)?{_UNIT}"
OWN_POWER = (
    rf"({_RATED} )?(electric |output )?({_WATTS}|kw|watts?|nennleistung)( output| rating| {_RATED})?{_UNIT}"
)
POWER_OF_ROW = (
    rf"(anschlussleistung|nennleistung( ladeeinrichtung)?|gesamtleistung|(total|site|station) {_WATTS}"
    rf"|{_WATTS} totale?){_UNIT}"
)
NUMBERED = rf"(?P<before>(\D* )?{PLUG}\D*|{OWN_POWER}|p) (?P<number>\d\d?)(?P<after>( \D*)?)"
ITEM_COUNT = r"count|quantity|qty|anzahl|cantidad|number of \w+|ports|plugs|connectors|sockets"
LOOKS_LIKE_COUNT = (
    r".*(count(?!r|y)|anzahl|quantit|cantidad).*|(.*\b)?(number of|num|nb|nbre|qty|total|numero)\b.*"
    rf"|{_PLURAL}.*{PLUG}"
)
LOOKS_LIKE_POWER = rf".*({_WATTS}|watt|kw(?!h)|kva).*"
NO_COUNT = r".*(id|code|zip|plz|year|house|haus|civico|street|phone|index|unnamed)\b.*"

PATTERNS = (*PLUGS, AFDC_COUNTS, PLUG_ID, POWER, POWER_OF_ROW)
