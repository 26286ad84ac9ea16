code: wholesale
name: Wholesale water service
name_es: Servicio de agua al por mayor
description: For public bodies that buy water to distribute or resell, under a contract.
description_es: Para entidades públicas que compran agua para distribuirla o revenderla, con contrato.
supplies: water
versions:
  - effective_from: 2008-01-02
    source: Schedule WWS in effect from January 2, 2008.
    inputs: &inputs
      - name: usage_kgal
        label: Water used
        label_es: Agua consumida
        unit: kgal
        measure: use
        params: {unit: kgal}
      - name: max_daily_demand_gal
        label: Maximum daily demand
        label_es: Demanda máxima diaria
        unit: gallons
        fallback: controller_demand if demand_method == 'controller' else recorded_demand
      - name: prior_demand_kgal
        label: Highest demand of the eleven months before
        label_es: Demanda más alta de los once meses anteriores
        unit: kgal
        default: 0
        measure: highest_earlier
        params: {of: established_demand, months: 11, unit: kgal}
      - name: demand_method
        label: How the contract measures demand
        label_es: Cómo mide la demanda el contrato
        kind: choice
        choices: [controller, recorded]
        optional: true
      - name: controller_gpm
        label: Flow controller's setting
        label_es: Ajuste del controlador de caudal
        unit: gpm
        when: demand_method == 'controller'
      - name: controller_recorded_gpm
        label: Highest flow recorded at the controller
        label_es: Caudal más alto registrado en el controlador
        optional: true
        when: demand_method == 'controller'
        measure: peak_rate
        params: {unit: gpm, minutes: 15, optional: true}
      - name: evening_peak_gpm
        label: Highest 15 minutes of a summer evening
        label_es: Los 15 minutos más altos de una tarde de verano
        when: demand_method == 'recorded'
        measure: peak_rate
        params: {unit: gpm, minutes: 15, from_hour: 16, to_hour: 22, season_start: summer_start, season_end: summer_end}
      - name: peak_day_gal
        label: Highest summer day
        label_es: Día de verano más alto
        when: demand_method == 'recorded'
        measure: peak_day
        params: {unit: gal, season_start: summer_start, season_end: summer_end}
      - name: cycle_months
        label: Months between bills
        label_es: Meses entre facturas
        kind: integer
        default: 1
        minimum: 1
        maximum: 12
    settings: &settings
      - {name: summer_start, label: First day of the demand season, label_es: Primer día de la temporada, kind: text, value: 05-01}
      - {name: summer_end, label: Last day of the demand season, label_es: Último día de la temporada, kind: text, value: 09-30}
      - {name: evening_factor, label: Share of the evening peak that counts, label_es: Parte del pico de la tarde que cuenta, value: 0.70}
      - name: fewest_days
        label: Shortest regular month
        label_es: Mes regular más corto
        value: 25
        unit: days
        assumption: true
        note: A shorter period pays its monthly charges by the day.
      - name: most_days
        label: Longest regular month
        label_es: Mes regular más largo
        value: 35
        unit: days
        assumption: true
        note: A longer period pays its monthly charges by the day.
      - name: days_in_month
        label: Days in a month, when charging by the day
        label_es: Días de un mes, al cobrar por día
        value: 30
        unit: days
        assumption: true
    formulas: &formulas
      - name: regular
        formula: fewest_days * cycle_months <= days <= most_days * cycle_months
      - name: months_charged
        label: the months charged
        label_es: los meses cobrados
        formula: cycle_months if regular else days / days_in_month
      - name: controller_demand
        formula: 1440 * (controller_recorded_gpm if given(controller_recorded_gpm) else controller_gpm)
      - name: evening_demand
        formula: evening_factor * 1440 * evening_peak_gpm
      - name: recorded_demand
        formula: max(evening_demand, peak_day_gal)
      - name: established_demand
        formula: max_daily_demand_gal * 365 / 12 / 1000
      - name: ratcheted
        formula: prior_demand_kgal > established_demand
      - name: measured
        formula: not ratcheted and not given(max_daily_demand_gal)
    charges:
      - &demand
        code: demand
        kind: blocks
        label: Demand charge
        label_es: Cargo por demanda
        quantity: max(established_demand, prior_demand_kgal) * months_charged
        unit: kgal
        blocks:
          - {up_to: 10000 * months_charged, price: 0.2649}
          - {price: 0.2283}
        evidence: >-
          prior_demand_kgal if ratcheted else none if not measured
          else controller_recorded_gpm if demand_method == 'controller'
          else evening_peak_gpm if evening_demand > peak_day_gal else peak_day_gal
        explanation: >-
          {quantity} kgal at {price} each, for billing demand {range}.[ratcheted: An earlier month's demand
          applies, as it is above this period's {established_demand} kgal.][not ratcheted: Billing demand is
          the maximum daily demand of {max_daily_demand_gal} gallons × 365 ÷ 12.][measured and demand_method
          == 'controller' and not given(controller_recorded_gpm): That is the controller's {controller_gpm}
          gallons a minute for 1,440 minutes.][measured and demand_method == 'recorded' and evening_demand >
          peak_day_gal: That is {evening_factor} of the highest evening flow, for 1,440 minutes.][months_charged
          != 1: Monthly amounts are multiplied by {months_charged}, for this period's {days} days.]
        explanation_es: >-
          {quantity} kgal a {price} cada uno, por la demanda facturable {range}.[ratcheted: Rige la demanda de
          un mes anterior, que supera los {established_demand} kgal de este período.][not ratcheted: La
          demanda facturable es la demanda máxima diaria de {max_daily_demand_gal} galones × 365 ÷
          12.][measured and demand_method == 'controller' and not given(controller_recorded_gpm): Son los
          {controller_gpm} galones por minuto del controlador durante 1,440 minutos.][measured and
          demand_method == 'recorded' and evening_demand > peak_day_gal: Es {evening_factor} del caudal más
          alto de la tarde, durante 1,440 minutos.][months_charged != 1: Los importes mensuales se multiplican
          por {months_charged}, por los {days} días de este período.]
      - &commodity
        code: commodity
        kind: blocks
        label: Commodity charge
        label_es: Cargo por consumo
        quantity: usage_kgal
        unit: kgal
        blocks:
          - {up_to: 10000 * months_charged, price: 0.4969}
          - {price: 0.4620}
        explanation: >-
          {quantity} kgal at {price} each, for use {range}.[months_charged != 1: Monthly amounts are
          multiplied by {months_charged}, for this period's {days} days.]
        explanation_es: >-
          {quantity} kgal a {price} cada uno, por el consumo {range}.[months_charged != 1: Los importes
          mensuales se multiplican por {months_charged}, por los {days} días de este período.]
      - &minimum
        code: minimum
        kind: minimum
        label: Minimum bill
        label_es: Factura mínima
        price: max(3566.00 * months_charged, billed('demand'))
        explanation: >-
          The charges come to {base}, so this brings them up to the minimum of {price}.[months_charged != 1:
          Monthly amounts are multiplied by {months_charged}, for this period's {days} days.]
        explanation_es: >-
          Los cargos suman {base}; esta línea los eleva al mínimo de {price}.[months_charged != 1: Los
          importes mensuales se multiplican por {months_charged}, por los {days} días de este período.]
    payment: &payment
      due_days: 15
    requirements: &requirements
      - condition: has_contract
        message: Wholesale service needs a contract that covers the period.
      - condition: not has_contract or board_approved
        message: The board has not approved the contract.
      - condition: not has_contract or contract_years >= 5
        message: The contract needs a term of five years or more.
      - condition: given(demand_method) or given(max_daily_demand_gal)
        message: The service's terms do not say how demand is measured.
    examples:
      - name: A town on a 1,000 gpm controller
        start: 2008-06-01
        end: 2008-07-01
        inputs: {usage_kgal: 25000, demand_method: controller, controller_gpm: 1000}
        total: 22264.54
      - name: The minimum
        start: 2008-06-01
        end: 2008-07-01
        inputs: {usage_kgal: 1000, max_daily_demand_gal: 60000}
        total: 3566.00
  - effective_from: 2009-01-02
    source: Schedule WWS in effect from January 2, 2009.
    inputs: *inputs
    settings: *settings
    formulas: *formulas
    charges:
      - <<: *demand
        blocks:
          - {up_to: 10000 * months_charged, price: 0.2781}
          - {price: 0.2397}
      - <<: *commodity
        blocks:
          - {up_to: 10000 * months_charged, price: 0.5217}
          - {price: 0.4851}
      - <<: *minimum
        price: max(3744.00 * months_charged, billed('demand'))
    payment: *payment
    requirements: *requirements
    examples:
      - name: A winter month under the ratchet
        start: 2009-02-01
        end: 2009-03-01
        inputs: {usage_kgal: 8000, max_daily_demand_gal: 0, prior_demand_kgal: 30000}
        total: 11748.60
      - name: The minimum
        start: 2009-06-01
        end: 2009-07-01
        inputs: {usage_kgal: 1000, max_daily_demand_gal: 60000}
        total: 3744.00
      - name: Half a month
        start: 2009-06-01
        end: 2009-06-16
        inputs: {usage_kgal: 1500, demand_method: controller, controller_gpm: 500}
        total: 3599.27
