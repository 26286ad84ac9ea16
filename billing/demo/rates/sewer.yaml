code: sewer
name: Sewer
name_es: Alcantarillado
description: Invented rates for the demo. Sewer is billed on the water meter, less any garden meter.
description_es: Tarifas inventadas para la demostración. Se factura según el medidor de agua, menos el del jardín.
supplies: sewer
versions:
  - effective_from: 2020-01-01
    inputs:
      - {name: usage_ccf, label: Water used, label_es: Agua consumida, unit: CCF, measure: use, params: {unit: ccf}}
    charges:
      - {code: base, kind: fixed, label: Sewer base charge, label_es: Cargo básico de alcantarillado, price: "18.00", per_month: true}
      - {code: flow, kind: per_unit, label: Sewer use, label_es: Uso del alcantarillado, quantity: usage_ccf, unit: CCF, price: "2.35"}
    examples:
      - {name: 10 CCF, start: 2020-01-01, end: 2020-02-01, inputs: {usage_ccf: "10"}, total: "41.50"}
