"""What shops call a shelf life, a cost, a pack and a price, in several languages."""

import re
import unicodedata
from collections.abc import Collection

from perishopt._base.wording import words
from perishopt._io.tables.names import normalise

# The first of the parameters that a model has is the one meant. Headers are matched without accents.
_MEANINGS = (
    (
        ("shelf_life", "max_cycle_time"),
        r"shelf ?life|expir|best ?before|(?:use|sell) ?by|\b(?:life|lifetime|lifespan|keeps|exp|bbd|mhd|dlc"
        r"|ddm|dluo|tht|tmc)\b|days (?:fresh|good|left)|fresh(?:ness)? days|haltbar"
        r"|restlaufzeit|verfall|ablauf"
        r"|peremption|conservation|duree de vie|caduc|vida util|vencim|scadenza|validade|houdbaar|przydatn"
        r"|trwałos|hallbar|holdbar|годност|保质期|保質期|有效期|賞味|消費期限|유통기한|소비기한",
    ),
    (
        ("unit_cost", "unit_costs"),
        r"\b(?:costs?|cogs|ek|cout|costo|coste|custo|koszt|kosten)\b|costprice|wholesale|(?:purchase|buy"
        r"|buying|supplier|vendor|trade|standard) ?(?:price|rate)|valuation rate"
        r"|einkauf|einstand|ekpreis|stuckkosten"
        r"|achat|revient|compra|acquisto|inkoop|kostprijs|inkop|zakup|закуп|себестоим|进价|进货价|成本|批发价"
        r"|原価|仕入|원가|매입가",
    ),
    (
        ("pack_size",),
        r"\b(?:pack|packs|case|carton|crate|tray|box|multiple|ve|vpe|pcb|colis|caja|caixa|doos|colli)\b"
        r"|(?:pack|case)(?:size|qty)|package (?:size|qty|quantity)|gebinde|packung|karton|colisage"
        r"|conditionnement|paquete|embala|confezione|imballo|verpakking|opakowan|упаковк|箱规|装箱|入数|입수",
    ),
    (
        ("price",),
        r"(?:selling|sales?|sell|retail|unit|shelf|list) ?price|\b(?:rrp|msrp|vk|pvp|preis|prix|precio|prezzo"
        r"|preco|prijs|cena|цена)\b|verkaufspreis|verkoopprijs|售价|单价|売価|판매가",
    ),
)
# Other costs and figures that share a word with those above.
_OTHER = re.compile(
    r"\b(?:total|holding|storage|setup|order(?:ing)? cost|delivery|shipping|freight|transport|handling"
    r"|disposal|deterioration|backorder|lost sale|cent(?:er|re)|weight|volume|percent"
    r"|(?:cost|price) per (?:case|pack|box|carton)"
    r"|(?:case|pack|box|carton) (?:cost|price))\b"
)


def probable_parameter(header: str, fields: Collection[str], given: Collection[str]) -> str | None:
    """The parameter that the header probably means, unless that one is given already."""
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", header)))
    if _OTHER.search(text := words(normalise(text))):
        return None
    for names, pattern in _MEANINGS:
        if re.search(pattern, text):
            meant = next((name for name in names if name in fields), None)
            return None if meant in given or (meant == "unit_cost" and "unit_costs" in given) else meant
    return None
