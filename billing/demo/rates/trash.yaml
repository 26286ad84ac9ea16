code: trash
name: Trash and recycling
name_es: Basura y reciclaje
description: Invented rates for the demo.
description_es: Tarifas inventadas para la demostración.
supplies: trash
versions:
  - effective_from: 2020-01-01
    inputs:
      - {name: extra_carts, label: Extra carts, label_es: Botes adicionales, kind: integer, default: "0"}
    charges:
      - {code: pickup, kind: fixed, label: Weekly pickup, label_es: Recolección semanal, price: "21.50", per_month: true}
      - {code: carts, kind: per_unit, label: Extra carts, label_es: Botes adicionales, quantity: extra_carts, price: "6.00", per_month: true}
    examples:
      - {name: One extra cart, start: 2020-01-01, end: 2020-02-01, inputs: {extra_carts: "1"}, total: "27.50"}
