$schema: "https://json-schema.org/draft/2020-12/schema"
description: The configuration of the paper's experiments. config.yaml supplies every value.
type: object
additionalProperties: false
properties:
  seeds: { type: array, minItems: 1, uniqueItems: true, items: { type: integer, minimum: 0 } }
  long_seed_count: { type: integer, minimum: 1 }
  denoising:
    type: object
    additionalProperties: false
    properties:
      <<: &common
        size: { type: integer, minimum: 4 }
        noise:
          type: object
          additionalProperties: false
          properties:
            level: { type: number, minimum: 0 }
            cut: { type: number, minimum: 0, exclusiveMaximum: 1 }
        alpha: &positive { type: number, exclusiveMinimum: 0 }
        lams: { type: array, minItems: 1, uniqueItems: true, items: *positive }
        cg_steps: { type: array, minItems: 1, uniqueItems: true, items: &count { type: integer, minimum: 1 } }
        memory: &index { type: integer, minimum: 0 }
        budgets: { type: array, minItems: 1, maxItems: 1, items: *count }
      corner: { type: array, minItems: 2, maxItems: 2, items: *index }
      picture:
        type: object
        additionalProperties: false
        properties: { lam: *positive, memory: *index, cg_steps: *count }
  spikes:
    type: object
    additionalProperties: false
    properties:
      <<: &inversion
        <<: *common
        budgets: { type: array, minItems: 2, maxItems: 2, uniqueItems: true, items: *count }
        extent: &interval { type: array, minItems: 2, maxItems: 2, items: { type: number } }
        depth: *positive
        scale: *positive
        variants:
          type: array
          items:
            type: object
            additionalProperties: false
            properties:
              amplitude: *positive
              noise_level: &non_negative { type: number, minimum: 0 }
              scale_factor: *positive
      positions: &numbers { type: array, minItems: 1, items: { type: number } }
      amplitudes: *numbers
      printed_fista_step: *positive
      printed_tolerances: { type: array, minItems: 1, items: *non_negative }
  pressure:
    type: object
    additionalProperties: false
    properties:
      <<: *inversion
      scale_factor: *positive
      printed_noise_level: *non_negative
      blocks:
        type: array
        minItems: 1
        items:
          type: object
          additionalProperties: false
          required: [x, y, value]
          properties: { x: *interval, y: *interval, value: { type: number } }
      picture:
        type: object
        additionalProperties: false
        properties: { lam: *positive }
      l_curve:
        type: object
        additionalProperties: false
        properties: { first: *positive, last: *positive, count: *count }
