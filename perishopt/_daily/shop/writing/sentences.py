"""The kind and the sentence of each finding's code.

`{name:form}` is a figure in one of the forms of `Wording`, or in one of Python's. A part in [brackets] is
left out if a figure in it is absent, 0 or empty.
"""

# The kinds that need a person, with their headings, the most pressing first.
EXCEPTIONS = {
    "no_order": "No order could be made",
    "will_expire": "Will expire unsold",
    "will_run_out": "Will run out before anything can arrive",
    "large_order": "Unusually large orders",
    "fill_rate": "Cannot serve enough customers",
    "expired": "Already expired",
    "negative_stock": "Negative stock",
    "overdue": "Overdue open orders",
    "unknown_item": "Unknown items",
    "check_data": "Data to check",
    "weak_forecast": "Weak forecasts",
}
# These exceptions bear on every order, so they are among the warnings too.
ALSO_WARNINGS = frozenset(("sales_stop_early", "last_day_low"))

_MORE = "{rows:like_it}"
_LEFT_OUT = "so it is not used"
_COLUMNS_READ = "{source}:[ read {taken}.][ Columns not used: {unused:columns}.]"
_FORECAST_TWICE = "{place}: {day:day} is forecast more than once. The last row is used."
_ARRIVAL_ASSUMED = "so its {quantity:number} are taken to arrive on {day:day}."
_CYCLES_ONLY = "{source}: only the cycle models use {columns:columns}, so here they count for nothing."
_STOCK = (
    "{on_hand:exact} on hand[ (about {at_risk:about} will expire)][, {on_order:exact} on the way]"
    "[, {owed:exact} owed]"
)
_NEED = "Demand {last:through} is about {demand:about}{range:range}; " + _STOCK
_SERVED = ", so about {fill_rate:.0%} of demand is served."
_SHORT = " about {units:about} short {until}"
_WASTED = "About {wasted:about} of the {order:exact} ordered will be wasted. "

SENTENCES = {
    "no_order": {
        "refused": "{text}",
        "crashed": "It could not be worked out ({error}). Check its numbers.",
        "worker_died": "Its worker died, perhaps for lack of memory. Check its numbers.",
        "nothing_to_replay": "It has no sales before {last:date}, so there is nothing to replay.",
    },
    "will_expire": {
        "will_expire": "About {lots:and} will not sell in time. Mark down, move or use them.",
    },
    "will_run_out": {
        "will_run_out": "It will probably run out {day:on}, and be" + _SHORT,
        "out_of_stock": "It is out of stock, and will be" + _SHORT,
    },
    "large_order": {"large_order": "{causes:sentences}"},
    "fill_rate": {
        "fill_rate_missed": "At best {fill_rate:.0%} of customers are served, where {target:percent} should "
        "be. Order on more days[, or raise {limits:and}].",
    },
    "expired": {
        "expired": "{units:number} {unit}[ (lot {label})] expired[ on {on:day}][ by {by:day}]. "
        "It is not counted: take it off the shelf.",
    },
    "negative_stock": {
        "negative_stock": "The stock list has a negative quantity, {units:number}, which counts as none. "
        "Count the shelf.",
        "backlog": "The stock list has a negative quantity, {units:number}, which is taken as customers who "
        "wait.",
    },
    "overdue": {
        "overdue": "An open order of {units:number} is overdue since {day:day}, so it is not counted. "
        "If it is still coming, give it a new arrival.",
    },
    "unknown_item": {
        "unknown_item": "{source} has {name:shown}, which is not among the products. To order it, add it to "
        "the catalogue.",
        "misspelt_item": "{source} has {name:shown}, which is not among the products. Did you mean "
        "{nearest:shown}?",
    },
    "check_data": {
        "beyond_horizon": "{next_order} This order looks no further than {last:when}: add what the days "
        "after need.",
        "never_pays": "It sells at {price:cents} and costs {cost:cents}, so no order pays. Check both, or "
        "give min_fill_rate.",
        "row_without_item": "{place} names no item, so it is not counted." + _MORE,
        "row_without_date": f"{{place}} has no readable date, {_LEFT_OUT}.{_MORE}",
        "row_without_mean": f"{{place}} has no readable mean, {_LEFT_OUT}.{_MORE}",
        "negative_mean": "{place} has a negative mean, which is taken as 0." + _MORE,
        "bad_sd": f"{{place}} has an sd that is no number from 0 up, {_LEFT_OUT}.{_MORE}",
        "bad_cell": f"{{place}}: under {{column}}, {{cell:shown}} is {{fault}}, {_LEFT_OUT}.{_MORE}",
        "forecast_is_past": "{source} has no forecast for it from today on.",
        "forecasts_differ": _FORECAST_TWICE,
        "forecast_has_gaps": "{source} has no mean for {day:day}.[ Days like it: {days:,}.] "
        "If nothing will sell, write 0.",
        "lot_without_quantity": "{place} has no quantity, so it counts as none.",
        "bad_expiry": "{place}: {cell:shown} is no date, so its expiry is unknown.",
        "order_without_quantity": "{place} has no quantity above 0, so it is not counted.",
        "bad_arrival": "{place}: {cell:shown} is no date, " + _ARRIVAL_ASSUMED,
        "units_differ": "{source} counts it in {other:shown}, but its unit is {unit:shown}. Nothing was "
        "converted: give all quantities in one unit.",
        "sales_stop_early": "The sales in {source} stop on {last:day}, {days:,} days before {today:day}. The "
        "forecast knows nothing of the days between: export newer sales, or check --today.",
        "last_day_low": "{source}: {last:day}, the last day, sold under half as much as each of the {weeks} "
        "such weekdays before. If it was exported before closing, remove that day.",
    },
    "weak_forecast": {
        "forecast_guessed": "The forecast leaves out {day:when}, which this order depends on. It was taken "
        "to be like the nearest day given.",
        "short_history": "It has only {days:days} of sales to go by.",
        "unrecorded_lately": "Nothing is recorded for it in the last {days} days of the sales.",
        "unsold_lately": "It has sold nothing for {days} days.",
        "back_after_gap": "It has only just come back after a long gap.",
        "new_level": "Its sales moved to a new level in the last week.",
        "often_sold_out": "It sold out on most days lately, so demand may be well above the forecast.",
        "sales_rose": "Its sales rose sharply in the last week.",
        "sales_fell": "Its sales fell sharply in the last week.",
        "large_errors": "Last week's forecasts missed by far more than usual.",
    },
    # Each line of the orders has one.
    "reason": {
        "stopped_selling": f"It has stopped selling; {_STOCK}.",
        "not_order_day": f"{{next_order}} {_NEED}.",
        "covers_demand": _NEED + ".",
        "at_stock_limit": _NEED + "; the stock limit allows no more.",
        "at_largest_order": _NEED + "; this is the largest order allowed.",
        "at_price_break": _NEED + "; this reaches a price break.",
        "at_smallest_order": _NEED + "; this is the smallest order allowed.",
        "for_fill_rate": _NEED + "; this is needed to serve {target:percent} of customers.",
        "short_life": _NEED + "; it does not keep until the next delivery" + _SERVED,
        "more_would_not_help": _NEED + "; more would not help" + _SERVED,
        "more_would_not_pay": _NEED + "; more would not pay" + _SERVED,
        "saves_orders": _NEED + "; a larger lot saves orders.",
        "sells_later": _NEED + "; what is left can be sold later.",
        "no_margin": _NEED + "; it does not sell above its cost.",
        "arrives_closed": _NEED + "; an order would arrive on a closed day.",
        "no_room": _NEED + "; the stock limit leaves no room.",
        "enough": _NEED + ", which is enough.",
        "smallest_order_loses": _NEED + "; the smallest order, {smallest:exact}, would cost more than it "
        "earns.",
        "order_loses": _NEED + "; an order today would cost more than it earns.",
    },
    # For an item's message. They need nobody's action.
    "remark": {
        # As an exception it would list every item, for a shelf that is only assumed to be empty.
        "assumed_out_of_stock": "With an empty shelf it will be" + _SHORT,
        "undated_stock": "The {quantity:exact} with no expiry date {quantity:is} assumed to have arrived "
        "{days:lately}.",
        "demand_from_catalogue": "It has no sales yet, so its demand is the catalogue's.",
        "rates_from_sales": "From its latest sales: {rates:and}.",
        "no_fixed_plan": "It has no fixed plan: {why}",
        "reserved": "Reserved, and so not for sale: {quantity:number}.",
        "no_arrival": "{place} has no arrival, " + _ARRIVAL_ASSUMED,
        "due_today_counted": "The {quantity:number} due today are taken to be in the stock already.",
        "due_today_added": "The {quantity:number} due today are taken to have arrived.",
        "forecast_repeated": _FORECAST_TWICE,
        "catalogue_demand_unusable": "The catalogue's demand is not needed, and could not be used: {text}",
    },
    # To check before acting on any order.
    "warning": {
        # From the readers that `fit` and `batch` share.
        "file_note": "{text}",
        "columns_unused": _COLUMNS_READ + "{remedy}",
        "cycle_columns": _CYCLES_ONLY,
        "no_item_matches": "No item of {source} is among the products: it has {name:shown}, and they are "
        'named like {product:shown}. Name the right column with --column "HEADER=item".',
        "settings_override": "What --set gives overrides the catalogue's {names}.",
        "demand_settings_unused": "{names}: used only for items that have neither sales nor a forecast.",
        "preservation_unused": "No spend on preservation is chosen here, so preservation_efficiency and "
        "max_preservation are not used. Give the deterioration_rate that holds at the present spend. "
        "'policy' chooses one.",
        "rate_overruled": "The {rate:words} that you gave holds over that of the latest sales, which differs "
        "for {items:named}. Update it, or leave it out to follow the sales.",
        "sales_column_unused": "{source}: the column {column:shown} is not used. To use it, give it as "
        "{flag}.",
        "places_added_up": "{source}: the sales of every {column:shown} were added up. To order for each, "
        "give both it and the item's column as --item.",
        "no_stock_list": "No --stock is given, so the shelves are taken as empty.",
        "empty_stock_list": "The stock list has no rows, so the shelves are taken as empty.",
        "arrivals_assumed": "{source}: an order with no arrival is taken to arrive after the item's lead "
        "time, and tomorrow at the earliest. Such orders: {count:,}.",
        "orders_due_today": "{source}: an order due today is taken to be in the stock list, which is counted "
        "after this morning's deliveries. If it is not, add it there. Such orders: {count:,}.",
        "forecast_rows_unused": "{source}: rows before {today:date}, or over {days} days after, are not "
        "used: {count:,}.",
        "month_as_expiry": "{place}: a month, such as {cell:shown}, means its last day.",
        "date_order_of_sales": "{place} does not show whether the day or the month comes first, so it was "
        "read as the sales are: {order}.",
        "controls_unplanned": "The coming values of {columns:listed} are not known, so none is planned for. "
        "Give them in a --calendar, with a date and a column of that name.",
        "calendar_is_past": "{source} ends on {last:day}, so it tells of no coming day.",
        "calendar_repeats": "{source}: where a date is listed again for the same item, the last filled cell "
        "holds. Such rows: {count:,}.",
        "plan_not_in_sales": "The sales have no {label}, so the calendar's cannot change the forecast.",
        "effect_unknown": "The calendar changes {label}, which never changed in the sales, so its effect is "
        "unknown.",
        "elasticity_assumed": "The calendar changes {label}, which never changed in the sales, so an "
        "elasticity of {elasticity:g} is assumed.",
        "first_holiday": "A holiday is coming, and the sales cover none. If the shop will be shut, say so in "
        "the calendar.",
        "no_lightgbm": "LightGBM could not be loaded, so the forecast is by smoothing alone, which is a "
        "little less accurate. It needs OpenMP: install libgomp1 on Linux, or libomp on macOS.",
        "undated_items": "Stock with no expiry date is assumed to be the latest deliveries ({items:named}). "
        "Give expiry dates.",
        "lasting_items": "New deliveries are assumed never to expire ({items:named}). Give shelf_life if "
        "they do.",
        "ordering_while_closed": "The next order is assumed to be placed on {day:day}, a closed day "
        "({items:named}). If nobody can, leave that day out of order_days, or mark it no_order in the "
        "calendar.",
        "backtest_cut_short": "The sales stop on {last:date}, so the backtest ends there, before --to.",
    },
    # How the files were read, and defaults. They ask nothing of anybody.
    "routine": {
        "routine_file_note": "{text}",
        "weighed_in_steps": "Goods sold by weight are ordered in steps of 0.1 ({items:named}). Give "
        "pack_size for cases.",
        "columns_read": _COLUMNS_READ,
        "price_range_columns": _CYCLES_ONLY,
        "sales_columns_taken": "{source}: took {taken}.",
        "matched_loosely": "{source}: {name:shown} was taken for the product {product:shown}."
        "[ Items matched in such a way: {count:,}.]",
        "later_sales_unused": "{source}: rows dated {today:date} or later are not used: {count:,}.",
        "stray_rates": "Days whose {rate} is over {factor} times above or below the two before, and is taken "
        "as not known: {count:,}. Their sales still count.",
        "warehouses_added_up": "{source}: the stock of {places:listed} was added up.",
        "locations_unused": "{source}: what is in {places:listed} is not counted.",
        "group_rows_skipped": "{source}: skipped the rows that head a group: {count:,}.",
        "regular_price_assumed": "Where the calendar gives no {label}, the item's last regular price, less "
        "its usual discount on a planned promotion, is assumed.",
        "usual_value_assumed": "Where the calendar gives no {label}, the item's usual value, such as no "
        "promotion, is assumed.",
        "recent_average_assumed": "Where the calendar gives no {label}, the item's recent average is "
        "assumed.",
    },
    # What a backtest's figures rest on.
    "caveat": {
        "sales_as_demand": "Sales stand in for demand. Whoever found an empty shelf is not in them, so real "
        "demand was higher, and the real fill rates would have been lower.",
        "sold_out_days": "An item was sold out {count:,} times in these days. As what it sold is taken for "
        "its demand, the forecasts here do the same. Those of order allow for the missed sales, and are "
        "higher.",
        "closing_stock": "Every policy starts with {opening}. What is left or on order at the end earns "
        "nothing: goods that cost {ours:cents} under our orders, and {theirs:cents} under the rule of thumb."
        "[ That difference is most of the gap between the two, so replay more days.{decides:flag}]",
        "hindsight_knows": "Hindsight knows every day's demand in advance. No real policy can come up to it.",
        "hindsight_unproved": "For some items, such as those with packs, setup costs, minimum lots or price "
        "breaks, the plan of hindsight is the best that dynamic programming found. It is not proved best.",
        "controls_known": "The coming days' {controls:and} are taken to be known each morning.",
        "fill_rate_costs": "Our orders serve the share of customers that you ask for, which costs profit, "
        "and the rule of thumb is tuned to reach it. The fixed plan and hindsight ignore it, so compare the "
        "fill rates too.",
        "drawn_at_random": "What spoils, and who takes the freshest, is drawn at random with the same luck "
        "for all.",
        "undiscounted": "Profits are added up without discounting.",
    },
    # Where demand came from, and how the policies that a backtest compares were set.
    "method": {
        "from_sales": "{text}",
        "from_own_forecast": "Your forecast, with each day taken to be independent of the others.",
        "from_catalogue": "The catalogue's demand, with each day taken to be independent of the others.",
        "rule_of_thumb": "up to {factor:g} times the mean of the[ last {days} days]"
        "[ same weekdays in the last {weeks} weeks][ (too few earlier sales to tune it){untuned:flag}]",
        "lot_each_day": "{lot:,.4g} every day",
        "lot_each_cycle": "{lot:,.4g} every {cycle:.3g} days",
        "lots_each_day": "{daily:,.3g} a day, in lots of {lot:,.4g}",
    },
    # These are figures of other findings.
    "part": {
        "next_order_day": "The next order day is {day:day}.",
        "no_order_day": "The calendar leaves no later order day.",
        "of_lot": "{units:about} of the {quantity:exact}[ in lot {label}] (last day {last:when})",
        "of_undated": "{units:about} of the {quantity:exact} without a date",
        "of_more_lots": "some of {count} more lots",
        "until_arrival": "before an order can arrive on {day:day}.",
        "until_horizon": "by {last:when}. {next_order}",
        "days_of_demand": "{order:exact} is {days:,.1f} days of its usual demand.",
        "waste_of_smallest": _WASTED + "It is the smallest order: ask for a smaller pack or minimum.",
        "waste_for_fill_rate": _WASTED + "It is needed to serve {target:percent} of customers: lower "
        "min_fill_rate to waste less.",
        "waste_pays": _WASTED + "It still pays, since a missed sale costs more. Give deterioration_cost if "
        "waste matters more.",
        "rate": "{name:words} {value:.4g}",
        "stock_given": "the stock given",
        "empty_shelf": "an empty shelf",
        "unsold_before": "it sold nothing in the half-year before.",
        "unpriced": "batch needs a price and a unit cost.",
        "batch_refuses": "batch refuses it: {text}",
        "batch_finds_none": "batch finds none ({status}).",
        "column_as": "{column:shown} as {role}",
        "name_the_column": ' If one is the {role}, give --column "HEADER={role}".',
        "calendar_columns": " A calendar holds closed, no_order, price and the columns that --control names.",
        "given_against_latest": "{name} ({given:rough} against {latest:rough})",
        "not_a_switch": "neither yes nor no",
        "not_a_price": "no price above 0",
        "not_a_number": "no number",
        "not_a_level": "none of the words that the sales have",
    },
}
KINDS = {code: kind for kind, sentences in SENTENCES.items() for code in sentences}
