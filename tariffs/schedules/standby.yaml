code: standby
name: Firm standby and partial requirements
name_es: Reserva firme y suministro parcial
description: For customers with a supply of their own, who contract for a daily capacity.
description_es: Para clientes con suministro propio que contratan una capacidad diaria.
supplies: water
versions:
  - effective_from: 2017-04-19
    source: Schedule FSPR as amended on April 19, 2017.
    inputs:
      - name: usage_kgal
        label: Water used
        label_es: Agua consumida
        unit: kgal
        measure: use
        params: {unit: kgal}
      - name: contract_demand_kgal
        label: Contract demand
        label_es: Demanda contratada
        unit: kgal a day
      - name: peak_day_kgal
        label: Highest on-peak day
        label_es: Día más alto de la temporada alta
        unit: kgal
        optional: true
        measure: peak_day
        params: {unit: kgal, season_start: on_peak_start, season_end: on_peak_end}
      - name: meters
        label: Meters
        label_es: Medidores
        kind: integer
        default: 1
        minimum: 1
        measure: meter_count
      - name: variance_percent
        label: Allowable variance
        label_es: Variación permitida
        unit: "%"
        fallback: usual_variance
      - name: annual_volume_kgal
        label: Contract's annual volume
        label_es: Volumen anual del contrato
        unit: kgal
        optional: true
      - name: arrears
        label: Past due from earlier bills
        label_es: Vencido de facturas anteriores
        unit: $
        default: 0
        measure: arrears
      - name: toll_percent
        label: Right-of-way toll
        label_es: Peaje por derecho de paso
        unit: "%"
        maximum: 100
        fallback: usual_toll
    settings:
      - name: on_peak_start
        label: First on-peak day
        label_es: Primer día de la temporada alta
        kind: text
        value: 06-01
        assumption: true
        note: The schedule does not give the season's dates.
      - name: on_peak_end
        label: Last on-peak day
        label_es: Último día de la temporada alta
        kind: text
        value: 09-30
        assumption: true
      - name: usual_variance
        label: Allowable variance, unless the contract has its own
        label_es: Variación permitida, si el contrato no fija otra
        value: 5
        unit: "%"
      - name: usual_toll
        label: Right-of-way toll, unless the service has its own
        label_es: Peaje por derecho de paso, si el servicio no tiene otro
        value: 0
        unit: "%"
        assumption: true
        note: Schedule OC sets it. Enter your utility's figure.
    formulas:
      - name: on_peak
        formula: season_days(on_peak_start, on_peak_end) > 0
      - name: variance_limit
        formula: contract_demand_kgal * (1 + variance_percent / 100)
    charges:
      - code: customer
        kind: per_unit
        label: Customer charge
        label_es: Cargo al cliente
        quantity: meters
        unit: meter
        price: 130.30
        explanation: "{price} for each meter[meters > 1:, of which there are {meters}]."
        explanation_es: "{price} por cada medidor[meters > 1:; hay {meters}]."
      - code: commodity
        kind: per_unit
        label: Commodity charge
        label_es: Cargo por consumo
        quantity: usage_kgal
        unit: kgal
        price: 1.01
      - code: contract_demand
        kind: per_unit
        label: Contract demand
        label_es: Demanda contratada
        quantity: contract_demand_kgal
        unit: kgal
        price: 14.57
        explanation: The contract reserves {quantity} kgal a day, at {price} each in every period.
        explanation_es: El contrato reserva {quantity} kgal al día, a {price} cada uno en cada período.
      - code: variance_demand
        kind: per_unit
        label: Demand within the variance
        label_es: Demanda dentro de la variación
        when: on_peak
        quantity: max(0, min(peak_day_kgal, variance_limit) - contract_demand_kgal)
        unit: kgal
        price: 87.45
        explanation: >-
          {quantity} kgal at {price} each, for on-peak demand above the contract's {contract_demand_kgal} kgal
          and within the {variance_percent}% variance.
        explanation_es: >-
          {quantity} kgal a {price} cada uno, por la demanda de temporada alta superior a los
          {contract_demand_kgal} kgal del contrato y dentro de la variación del {variance_percent}%.
      - code: excess_demand
        kind: per_unit
        label: Demand above the variance
        label_es: Demanda por encima de la variación
        when: on_peak
        quantity: max(0, peak_day_kgal - variance_limit)
        unit: kgal
        price: 174.89
        explanation: >-
          {quantity} kgal at {price} each, for on-peak demand above {variance_limit} kgal, which is contract
          demand plus the variance.
        explanation_es: >-
          {quantity} kgal a {price} cada uno, por la demanda de temporada alta superior a {variance_limit}
          kgal, que es la demanda contratada más la variación.
      - code: late
        kind: percentage
        label: Late charge
        label_es: Cargo por mora
        quantity: arrears
        price: 5
        explanation: "{percent}% of the {base} in arrears from earlier bills."
        explanation_es: El {percent}% de los {base} atrasados de facturas anteriores.
      - code: toll
        kind: percentage
        label: Right-of-way toll
        label_es: Peaje por derecho de paso
        price: toll_percent
    payment:
      due_days: 21
      assumption: true
      note: The schedule gives no due date. Its late charge is a line of the next bill.
    requirements:
      - condition: has_contract
        message: Standby service needs a contract that covers the period.
    policies:
      contract_demand:
        term: contract_demand_kgal
        annual_term: annual_volume_kgal
        unit: kgal
        season_start: on_peak_start
        season_end: on_peak_end
        months: 24
        repeated_percent: 10
        repeated_periods: 2
        single_percent: 20
    examples:
      - name: An on-peak month above the variance
        start: 2024-07-01
        end: 2024-08-01
        inputs: {usage_kgal: 2000, contract_demand_kgal: 100, peak_day_kgal: 112}
        total: 5268.78
      - name: An off-peak month with arrears and a toll
        start: 2024-01-01
        end: 2024-02-01
        inputs: {usage_kgal: 500, contract_demand_kgal: 100, meters: 2, arrears: 1000, toll_percent: 2}
        total: 2318.05
