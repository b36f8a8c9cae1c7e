"""What the columns of each file are called in the systems that export them, and by --column."""

import re
import unicodedata
from collections.abc import Collection, Mapping

from perishopt._base.errors import InputError, suggest
from perishopt._base.models import ORDER
from perishopt._io.catalogue.fitted import PRESENT_PRICE
from perishopt._io.catalogue.mapping import column_flag
from perishopt._io.tables.names import KnownNames, normalise, squash
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table

# For each meaning, its headers from the surest to the least sure.
Roles = Mapping[str, str]

ITEM = (
    "item item_code sku product product_code product_id item_id item_no item_number internal_reference"
    " default_code article article_no article_number artikelnummer artikelnr artikel unique_id plu ean gtin"
    " upc barcode code item_name product_name product_variant display_name name produkt produit producto"
    " prodotto produto artículo ingredient bezeichnung 单品编码 商品编码 单品名称 商品名称 商品"
)
_QUANTITY = "quantity qty units menge anzahl quantité qté cantidad quantità quantidade aantal 数量"
_DATE = "date day datum tag fecha data jour ds dt 日期"
UNIT = "unit uom unit_of_measure stock_uom default_unit_of_measure product_uom einheit unité unidad 单位"
SUPPLIER = "supplier supplier_name default_supplier vendor vendors lieferant fournisseur proveedor 供应商"
SALES = {
    "item": ITEM,
    "date": f"{_DATE} sale_date sales_date posting_date order_date transaction_date invoice_date timestamp"
    " date_time sold_at 销售日期",
    "quantity": f"quantity_sold qty_sold units_sold sold_quantity sold_qty sold_units {_QUANTITY} sold demand"
    " pieces pcs kg 销量",
    "price": "price unit_price selling_price sales_price",
    "cost": "unit_cost cost_price",
    "sold_out": "sold_out out_of_stock stockout",
}
# What is left after reservations, so none are taken from it again.
AVAILABLE = "available_quantity available_qty available free_to_use"
STOCK = {
    "item": ITEM,
    "quantity": "quantity balance_qty on_hand quantity_on_hand on_hand_quantity qty_on_hand stock_on_hand"
    f" actual_qty batch_quantity batch_qty {_QUANTITY} stock in_stock bestand 库存 {AVAILABLE}",
    "removal_date": "removal_date",
    "expiry": "expiry expiry_date expiration_date expiration expires expires_on exp_date use_by use_by_date"
    " sell_by sell_by_date best_before best_before_date mhd ablaufdatum verfallsdatum dlc date_de_péremption"
    " caducidad fecha_de_caducidad scadenza validade tht 到期日",
    "reserved": "reserved reserved_quantity reserved_qty reserved_stock",
    "lot": "lot lot_serial_number batch_no batch batch_id batch_number lot_no lot_number charge 批次",
    "warehouse": "warehouse location lager 仓库",
    "unit": UNIT,
    "supplier": SUPPLIER,
}
# What has yet to come, so nothing received is taken from it again.
PENDING = "pending_qty pending_quantity qty_to_receive open_quantity open_qty outstanding"
OPEN_ORDERS = {
    "item": ITEM,
    "quantity": f"{PENDING} {_QUANTITY} order ordered ordered_qty order_qty order_quantity quantity_ordered",
    "received": "received received_qty received_quantity qty_received",
    "arrival": "arrival arrival_date expected_arrival expected_delivery_date delivery_date expected_date eta"
    " due_date due required_by required_date scheduled_date lieferdatum liefertermin date",
    "unit": UNIT,
}
FORECAST = {
    "item": ITEM,
    "date": _DATE,
    "mean": f"mean forecast mean_demand yhat demand prediction {_QUANTITY}",
    "sd": "sd demand_sd std stdev std_dev standard_deviation sigma",
}
CALENDAR = {
    "item": ITEM,
    "date": _DATE,
    "closed": "closed is_closed geschlossen fermé cerrado",
    "no_order": "no_order no_orders",
    "price": SALES["price"],
}
CATALOGUE = ("item", "supplier", "unit", PRESENT_PRICE, *ORDER.parameter_class.model_fields)
_MEANINGS = KnownNames([*CATALOGUE, *STOCK, *OPEN_ORDERS, *FORECAST, *CALENDAR, *SALES])
_BRACKETS = re.compile(r"\s*[(\[（][^()\[\]]*[)\]）]$")


def expected(roles: Roles) -> list[str]:
    """The names by which a file's header row and sheet are found."""
    return [name for names in roles.values() for name in names.split()]


def columns_called(table: Table, names: str) -> list[str]:
    """In the order of `names`. Accents, and a unit in brackets as in 'Quantity (kg)', count for nothing."""
    rank = {form: position for position, form in reversed(list(enumerate(map(_form, names.split()))))}
    ranked = [
        (rank[form], is_cut, name)
        for name, header in zip(table.names, table.headers, strict=True)
        for is_cut, form in enumerate((_form(header), _form(_BRACKETS.sub("", header))))
        if form in rank
    ]
    return list(dict.fromkeys(name for *_, name in sorted(ranked)))


def _form(text: str) -> str:
    return squash(re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)))


class OwnHeaders:
    """--column HEADER=NAME holds for every file that has the header and a use for the name."""

    def __init__(self, mapped: Mapping[str, str], controls: Collection[str]) -> None:
        self._meanings: dict[str, str] = {}
        self._used: set[str] = set()
        own = {squash(control): control for control in controls}
        for header, meant in mapped.items():
            if squash(meant) not in own and meant not in _MEANINGS:
                remedy = suggest(normalise(meant), sorted(_MEANINGS.names))
                if header in _MEANINGS:
                    remedy = f"The header comes first: {column_flag(meant, header)}."
                raise InputError(f"--column names {shown(meant)}, which no file has a use for. {remedy}")
            self._meanings[header] = own.get(squash(meant)) or _MEANINGS.name_of(meant)

    @property
    def headers(self) -> list[str]:
        return list(self._meanings)

    def within(self, table: Table, names: Collection[str]) -> dict[str, str]:
        """The table's headers that were given one of these meanings, each with it."""
        found = {
            header: name for header, name in self._meanings.items() if name in names and table.has(header)
        }
        for name in names:
            if len(twice := [header for header in found if found[header] == name]) > 1 and name != "item":
                raise InputError(
                    f"--column gives {table.source} two columns for {name}: {shown(twice[0])} and "
                    f"{shown(twice[1])}. Keep one, or rename the other in that file."
                )
        self._used.update(found)
        return found

    def refuse_unused(self) -> None:
        for header, name in self._meanings.items():
            if header not in self._used:
                raise InputError(
                    f"--column names {shown(header)}, but no file that has a use for {name} has such a "
                    "column. Check the header, or leave it out."
                    + (f" If it is a column of the sales, give it as --{name}." if name in SALES else "")
                )
