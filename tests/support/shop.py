"""Items that a shop has, and that the plainest model plans badly."""


def _item(demand, cost, setup, holding, **more):
    return {
        "demand_intercept": demand,
        "unit_cost": cost,
        "setup_cost": setup,
        "holding_cost": holding,
    } | more


SLOW = _item(0.2, 2, 1, 0.002, price=4, shelf_life=55, pack_size=12)
SECOND_PACK = _item(7.5, 1, 10, 0.01, price=3, shelf_life=3, pack_size=12)
MILK = _item(40, 0.9, 8, 0.01, price=1.5, shelf_life=7, pack_size=12, deterioration_rate=0.02)
PRICED_MILK = MILK | {"price": None, "demand_intercept": 100, "price_sensitivity": 40}
DUMPED = _item(1.256, 1.764, 5.212, 0.001274, price_sensitivity=0.3228, shelf_life=17, pack_size=24)
DUMPED |= {"deterioration_rate": 0.01832}
UNSELLABLE = DUMPED | {"demand_intercept": 1.1}
MADE = _item(100, 1, 500, 0.01, price=3, production_rate=110, shelf_life=5)
AWAITED = _item(2, 10, 100, 0.05, price=30, shelf_life=3, backlog_law="complete", backorder_cost=0.5)
HOPELESS = _item(5.77, 1.889, 42.7, 0.0034, price_sensitivity=2.02, deterioration_rate=0.086)
MARKED = _item(100, 1, 10, 0.02, price_sensitivity=20, shelf_life=5, max_markdown=0.5)
SLIGHT_MARKDOWN = _item(354, 1.866, 9.464, 0.009885, demand_law="isoelastic", price_sensitivity=1.982)
SLIGHT_MARKDOWN |= {"shelf_life": 19, "pack_size": 8, "deterioration_rate": 0.006836, "fresh_time": 4.231}
SLIGHT_MARKDOWN |= {"deterioration_cost": 0.2572, "stock_sensitivity": 0.004234, "max_markdown": 0.5}
