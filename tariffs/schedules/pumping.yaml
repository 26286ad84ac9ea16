code: pumping
name: Municipal water pumping
name_es: Bombeo de agua municipal
description: Electricity for the pumps of a public water system.
description_es: Electricidad para las bombas de un sistema público de agua.
supplies: power
versions:
  - effective_from: 2026-01-01
    source: Rate 18.45, issued on October 21, 2025.
    inputs:
      - name: usage_kwh
        label: Energy used
        label_es: Energía consumida
        unit: kWh
        measure: use
        params: {unit: kWh}
      - name: demand_kva
        label: Highest 15-minute demand
        label_es: Demanda más alta en 15 minutos
        unit: kVA
        measure: peak_rate
        params: {unit: kVA, minutes: 15, register: true}
      - name: transformer_kva
        label: Installed transformer capacity
        label_es: Capacidad instalada del transformador
        unit: kVA
      - name: contract_minimum
        label: Contract's monthly minimum
        label_es: Mínimo mensual del contrato
        unit: $
        default: 0
      - name: tax_percent
        label: Local taxes and fees
        label_es: Impuestos y tasas locales
        unit: "%"
        default: 0
        maximum: 100
      - name: cycle_months
        label: Months between bills
        label_es: Meses entre facturas
        kind: integer
        default: 1
        minimum: 1
        maximum: 12
    settings:
      - {name: transformer_price, label: Minimum for each kVA of transformer, label_es: Mínimo por kVA del transformador, value: 1.50, unit: $}
      - {name: flat_minimum, label: Lowest minimum, label_es: Mínimo más bajo, value: 127.50, unit: $}
      - name: power_cost
        label: Power cost adjustment
        label_es: Ajuste por costo de energía
        value: 0.00
        unit: $ a month
        note: Publish a new version for each change. It may be negative.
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
    formulas:
      - name: regular
        formula: fewest_days * cycle_months <= days <= most_days * cycle_months
      - name: months_charged
        label: the months charged
        label_es: los meses cobrados
        formula: cycle_months if regular else days / days_in_month
      - name: transformer_minimum
        formula: transformer_price * transformer_kva
    charges:
      - code: grid_access
        kind: fixed
        label: Grid access
        label_es: Acceso a la red
        quantity: months_charged
        unit: month
        price: 109.15
        explanation: >-
          {price} a month.[months_charged != 1: Monthly amounts are multiplied by {months_charged}, for this
          period's {days} days.]
        explanation_es: >-
          {price} al mes.[months_charged != 1: Los importes mensuales se multiplican por {months_charged},
          por los {days} días de este período.]
      - code: energy
        kind: per_unit
        label: Energy
        label_es: Energía
        quantity: usage_kwh
        unit: kWh
        price: 0.06295
      - code: demand
        kind: per_unit
        label: Demand charge
        label_es: Cargo por demanda
        quantity: demand_kva * months_charged
        unit: kVA
        price: 13.16
        explanation: >-
          {demand_kva} kVA at {price} each, a month.[months_charged != 1: Monthly amounts are multiplied by
          {months_charged}, for this period's {days} days.]
        explanation_es: >-
          {demand_kva} kVA a {price} cada uno, al mes.[months_charged != 1: Los importes mensuales se
          multiplican por {months_charged}, por los {days} días de este período.]
      - code: minimum
        kind: minimum
        label: Minimum bill
        label_es: Factura mínima
        price: max(contract_minimum, transformer_minimum, flat_minimum) * months_charged
        explanation: >-
          The charges come to {base}, so this brings them up to {price}: the highest of the contract's minimum
          ({contract_minimum:money}), the transformer's ({transformer_minimum:money}) and
          {flat_minimum:money}.[months_charged != 1: Monthly amounts are multiplied by {months_charged}, for this
          period's {days} days.]
        explanation_es: >-
          Los cargos suman {base}; esta línea los eleva a {price}: el mayor entre el mínimo del contrato
          ({contract_minimum:money}), el del transformador ({transformer_minimum:money}) y
          {flat_minimum:money}.[months_charged != 1: Los importes mensuales se multiplican por {months_charged},
          por los {days} días de este período.]
      - code: power_cost
        kind: fixed
        label: Power cost adjustment
        label_es: Ajuste por costo de energía
        quantity: months_charged
        unit: month
        price: power_cost
        explanation: >-
          {price} a month.[months_charged != 1: Monthly amounts are multiplied by {months_charged}, for this
          period's {days} days.]
        explanation_es: >-
          {price} al mes.[months_charged != 1: Los importes mensuales se multiplican por {months_charged},
          por los {days} días de este período.]
      - code: tax
        kind: percentage
        label: Local taxes and fees
        label_es: Impuestos y tasas locales
        price: tax_percent
    payment:
      due_days: 21
      late_percent: 2
      late_minimum: 5.00
      assumption: true
      note: The schedule gives the late charge, and leaves the due date to the bill.
    requirements:
      - condition: single_phase_motor_hp <= 10 or motor_approved
        message: A single-phase motor above 10 hp needs written approval on the contract.
    examples:
      - name: A well pump, with tax
        start: 2026-03-01
        end: 2026-04-01
        inputs: {usage_kwh: 20000, demand_kva: 60, transformer_kva: 150, tax_percent: 4}
        total: 2244.06
      - name: An idle pump pays the transformer minimum
        start: 2026-03-01
        end: 2026-04-01
        inputs: {usage_kwh: 0, demand_kva: 0, transformer_kva: 150}
        total: 225.00
