code: retail
name: Retail water service
name_es: Servicio de agua
description: For homes, businesses, recycled water and private fire lines.
description_es: Para viviendas, negocios, agua reciclada y líneas privadas contra incendios.
supplies: water
versions:
  - effective_from: 2023-07-01
    source: Retail rate schedule in effect from July 1, 2023, parts A to E.
    inputs:
      - name: service_type
        label: Kind of service
        label_es: Tipo de servicio
        kind: choice
        choices: [potable, nonpotable, fire]
        default: potable
      - name: customer_class
        label: Customer class
        label_es: Clase de cliente
        kind: choice
        choices: [single_family, individually_metered, multi_family, other]
        when: service_type == 'potable'
      - name: meter_size
        label: Meter size
        label_es: Tamaño del medidor
        kind: choice
        choices: [5/8, 3/4, 1, 1-1/2, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18]
        unit: inch
      - name: cycle_months
        label: Months between bills
        label_es: Meses entre facturas
        kind: integer
        choices: [1, 2]
      - name: usage_ccf
        label: Water used
        label_es: Agua consumida
        unit: CCF
        measure: use
        params: {unit: ccf}
      - name: elevation_designator
        label: Elevation designator
        label_es: Designador de elevación
        kind: integer
        default: 0
      - name: oversized_for_pressure
        label: Meter is oversized to keep up pressure
        label_es: Medidor más grande para mantener la presión
        kind: boolean
        default: false
      - name: fire_use_ccf
        label: Water used on accidental fires
        label_es: Agua usada en incendios accidentales
        unit: CCF
        default: 0
        when: service_type == 'fire'
        measure: fire_use
        params: {unit: ccf}
      - name: penalty
        label: Penalty
        label_es: Multa
        unit: $
        default: 0
        when: service_type == 'fire'
        measure: penalty
    settings:
      - {name: tier_1_gpd, label: Top of tier 1, label_es: Límite del nivel 1, value: 172, unit: gallons a day}
      - {name: tier_2_gpd, label: Top of tier 2, label_es: Límite del nivel 2, value: 393, unit: gallons a day}
      - name: general_price
        label: All other water use
        label_es: Cualquier otro uso
        value: 7.02
        unit: $ per CCF
      - name: round_tier_limits
        label: Round tier limits to whole units
        label_es: Redondear los límites de los niveles
        kind: boolean
        value: false
        assumption: true
      - name: surcharge_all_water
        label: Elevation surcharge on recycled water and leakage too
        label_es: Recargo por elevación también en agua reciclada y fugas
        kind: boolean
        value: true
        assumption: true
      - name: fewest_days
        label: Shortest regular month
        label_es: Mes regular más corto
        value: 25
        unit: days
        assumption: true
        note: A shorter period pays the service charge by the day.
      - name: most_days
        label: Longest regular month
        label_es: Mes regular más largo
        value: 35
        unit: days
        assumption: true
        note: A longer period pays the service charge by the day.
      - name: days_in_month
        label: Days in a month, when charging by the day
        label_es: Días de un mes, al cobrar por día
        value: 30
        unit: days
        assumption: true
    tables:
      - name: service_amount
        label: Monthly service charge
        label_es: Cargo mensual por servicio
        keys: [meter_size]
        unit: $
        rows:
          - {key: 5/8, value: 32.70}
          - {key: 3/4, value: 32.70}
          - {key: 1, value: 49.40}
          - {key: 1-1/2, value: 91.16}
          - {key: 2, value: 141.23}
          - {key: 3, value: 274.83}
          - {key: 4, value: 425.11}
          - {key: 6, value: 842.48}
          - {key: 8, value: 1343.39}
          - {key: 10, value: 1927.75}
          - {key: 12, value: 2679.13}
          - {key: 14, value: 3430.43}
          - {key: 16, value: 4348.76}
          - {key: 18, value: 5267.05}
      - name: fire_service_amount
        label: Monthly fire service charge
        label_es: Cargo mensual por servicio contra incendios
        keys: [meter_size]
        unit: $
        rows:
          - {key: 5/8, value: 17.40}
          - {key: 3/4, value: 17.40}
          - {key: 1, value: 23.92}
          - {key: 1-1/2, value: 40.10}
          - {key: 2, value: 59.53}
          - {key: 3, value: 111.44}
          - {key: 4, value: 169.78}
          - {key: 6, value: 331.87}
          - {key: 8, value: 526.39}
          - {key: 10, value: 753.29}
          - {key: 12, value: 1045.03}
          - {key: 14, value: 1336.82}
          - {key: 16, value: 1693.44}
          - {key: 18, value: 2050.04}
      - name: elevation_price
        label: Elevation surcharge
        label_es: Recargo por elevación
        keys: [elevation_designator]
        ranges: [elevation_designator]
        unit: $ per CCF
        rows:
          - {key: 0, value: 0.00}
          - {key: 2, value: 1.01}
          - {key: 6, value: 2.09}
    formulas:
      - name: regular
        formula: fewest_days * cycle_months <= days <= most_days * cycle_months
      - name: months_charged
        formula: cycle_months if regular else days / days_in_month
      - name: capped
        formula: oversized_for_pressure and customer_class == 'single_family' and number(meter_size) > 4
      - name: size_charged
        formula: "'4' if capped else meter_size"
      - name: charged_ccf
        formula: usage_ccf - fire_use_ccf
      - name: tier_1_limit
        label: the tier's gallons a day
        label_es: los galones diarios del nivel
        formula: round(tier_1_gpd * days / 748) if round_tier_limits else tier_1_gpd * days / 748
      - name: tier_2_limit
        label: the tier's gallons a day
        label_es: los galones diarios del nivel
        formula: round(tier_2_gpd * days / 748) if round_tier_limits else tier_2_gpd * days / 748
    charges:
      - code: service
        kind: fixed
        label: Service charge
        label_es: Cargo por servicio
        when: service_type != 'fire'
        quantity: months_charged
        unit: month
        price: service_amount(size_charged)
        explanation: &service >-
          {price} a month for a {size_charged}-inch meter[capped:, the most that a single-family home
          pays][regular and cycle_months > 1:, for {cycle_months} months].[not regular: The period is not
          of regular length, so its {days} days are charged at {days_in_month} to the month.]
        explanation_es: &service_es >-
          {price} al mes por un medidor de {size_charged} pulg.[capped:, lo máximo que paga una vivienda
          unifamiliar][regular and cycle_months > 1:, por {cycle_months} meses][capped or (regular and
          cycle_months > 1):.][not regular: El período no tiene la duración regular; sus {days} días se
          cobran a {days_in_month} por mes.]
      - code: fire_service
        kind: fixed
        label: Fire service charge
        label_es: Cargo por servicio contra incendios
        when: service_type == 'fire'
        quantity: months_charged
        unit: month
        price: fire_service_amount(size_charged)
        explanation: *service
        explanation_es: *service_es
      - code: water
        kind: blocks
        label: Water
        label_es: Agua
        when: service_type == 'potable' and customer_class in ('single_family', 'individually_metered')
        quantity: usage_ccf
        unit: CCF
        blocks:
          - {up_to: tier_1_limit, price: 4.99}
          - {up_to: tier_2_limit, price: 6.86}
          - {price: 9.06}
        explanation: >-
          {quantity} CCF at {price} each, for use {range}. The tiers change at {tier_1_gpd} and
          {tier_2_gpd} gallons a day, over {days} days.
        explanation_es: >-
          {quantity} CCF a {price} cada uno, por el consumo {range}. Los niveles cambian a los
          {tier_1_gpd} y {tier_2_gpd} galones diarios, durante {days} días.
      - code: water_multi_family
        kind: per_unit
        label: Water, multi-family
        label_es: Agua, multifamiliar
        when: service_type == 'potable' and customer_class == 'multi_family'
        quantity: usage_ccf
        unit: CCF
        price: 7.05
      - code: water_general
        kind: per_unit
        label: Water, general use
        label_es: Agua, uso general
        when: service_type == 'potable' and customer_class == 'other'
        quantity: usage_ccf
        unit: CCF
        price: general_price
      - code: water_recycled
        kind: per_unit
        label: Recycled water
        label_es: Agua reciclada
        when: service_type == 'nonpotable'
        quantity: usage_ccf
        unit: CCF
        price: 5.47
      - code: fire_water
        kind: per_unit
        label: Water used on a fire (free)
        label_es: Agua usada en un incendio (gratis)
        when: service_type == 'fire'
        quantity: fire_use_ccf
        unit: CCF
        price: 0
        show_free: true
        explanation: "{quantity} CCF put out a documented accidental fire, and cost nothing."
        explanation_es: "{quantity} CCF apagaron un incendio accidental documentado y no se cobran."
      - code: fire_leakage
        kind: per_unit
        label: Leakage or unauthorized use
        label_es: Fuga o uso no autorizado
        when: service_type == 'fire'
        quantity: charged_ccf
        unit: CCF
        price: general_price
        evidence: none
        explanation: >-
          Of the {usage_ccf} CCF through the fire meter, {quantity} CCF did not go to a documented fire,
          and pay the general rate of {price} each.
        explanation_es: >-
          De los {usage_ccf} CCF del medidor contra incendios, {quantity} CCF no se usaron en un incendio
          documentado y pagan la tarifa general de {price} cada uno.
      - code: elevation
        kind: per_unit
        label: Elevation surcharge
        label_es: Recargo por elevación
        when: surcharge_all_water or service_type == 'potable'
        quantity: charged_ccf
        unit: CCF
        price: elevation_price
        evidence: none
        explanation: "{quantity} CCF at {price} each, for pumping to elevation {elevation_designator}."
        explanation_es: "{quantity} CCF a {price} cada uno, por el bombeo a la elevación {elevation_designator}."
      - code: penalty
        kind: fixed
        label: Penalty
        label_es: Multa
        when: service_type == 'fire'
        price: penalty
        explanation: A penalty of {price} for leakage or unauthorized use of the fire service.
        explanation_es: Una multa de {price} por fuga o uso no autorizado del servicio contra incendios.
    checks:
      - condition: service_type == 'fire' or (fire_use_ccf == 0 and penalty == 0)
        message: fire_use_ccf and penalty are for fire services only
      - condition: fire_use_ccf <= usage_ccf
        message: "fire_use_ccf: more water is put down to fires than went through the meter"
    payment:
      due_days: 21
      assumption: true
      note: The schedule gives no payment terms and no late charge.
    policies:
      billing_frequency: {required_above: 1500, allowed_from: 100}
    examples:
      - name: A home in pressure zone 2, in all three tiers
        start: 2024-01-01
        end: 2024-01-31
        inputs:
          {customer_class: single_family, meter_size: 5/8, cycle_months: 1, usage_ccf: 24, elevation_designator: 3}
        total: 226.80
      - name: A shop, billed every two months
        start: 2024-01-01
        end: 2024-03-01
        inputs: {customer_class: other, meter_size: 1, cycle_months: 2, usage_ccf: 40}
        total: 379.60
      - name: A fire line with a fire and a leak
        start: 2024-01-01
        end: 2024-03-01
        inputs: {service_type: fire, meter_size: 6, cycle_months: 2, usage_ccf: 30, fire_use_ccf: 25}
        total: 698.84
