# Four masses on springs, hung between a fixed point and a hand. The hand carries them towards a wall
# at y = -0.05, which they must not hit, and stills them.
/**:
  ros__parameters:
    model:
      dt: 0.1
      state_names:
        [x1, y1, z1, x2, y2, z2, x3, y3, z3,
         x4, y4, z4, x5, y5, z5,
         vx1, vy1, vz1, vx2, vy2, vz2, vx3, vy3, vz3, vx4, vy4, vz4]
      input_names: [ux, uy, uz]
      constants: {mass: 0.03, spring: 1.0, slack: 0.033, g: 9.81}
      equations: |
        pull1 = spring / mass * (1 - slack / sqrt(x1^2 + y1^2 + z1^2))
        pull2 = spring / mass * (1 - slack / sqrt((x2 - x1)^2 + (y2 - y1)^2 + (z2 - z1)^2))
        pull3 = spring / mass * (1 - slack / sqrt((x3 - x2)^2 + (y3 - y2)^2 + (z3 - z2)^2))
        pull4 = spring / mass * (1 - slack / sqrt((x4 - x3)^2 + (y4 - y3)^2 + (z4 - z3)^2))
        pull5 = spring / mass * (1 - slack / sqrt((x5 - x4)^2 + (y5 - y4)^2 + (z5 - z4)^2))
        x1' = vx1
        y1' = vy1
        z1' = vz1
        vx1' = pull2 * (x2 - x1) - pull1 * x1
        vy1' = pull2 * (y2 - y1) - pull1 * y1
        vz1' = pull2 * (z2 - z1) - pull1 * z1 - g
        x2' = vx2
        y2' = vy2
        z2' = vz2
        vx2' = pull3 * (x3 - x2) - pull2 * (x2 - x1)
        vy2' = pull3 * (y3 - y2) - pull2 * (y2 - y1)
        vz2' = pull3 * (z3 - z2) - pull2 * (z2 - z1) - g
        x3' = vx3
        y3' = vy3
        z3' = vz3
        vx3' = pull4 * (x4 - x3) - pull3 * (x3 - x2)
        vy3' = pull4 * (y4 - y3) - pull3 * (y3 - y2)
        vz3' = pull4 * (z4 - z3) - pull3 * (z3 - z2) - g
        x4' = vx4
        y4' = vy4
        z4' = vz4
        vx4' = pull5 * (x5 - x4) - pull4 * (x4 - x3)
        vy4' = pull5 * (y5 - y4) - pull4 * (y4 - y3)
        vz4' = pull5 * (z5 - z4) - pull4 * (z4 - z3) - g
        x5' = ux
        y5' = uy
        z5' = uz
    horizon: 30
    cost:
      Q:
        [2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0,
         2.0, 2.0, 2.0, 25.0, 25.0, 25.0,
         1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
      R: 0.1
      QN:
        [20.0, 20.0, 20.0, 20.0, 20.0, 20.0, 20.0, 20.0, 20.0,
         20.0, 20.0, 20.0, 250.0, 250.0, 250.0,
         10.0, 10.0, 10.0, 10.0, 10.0, 10.0, 10.0, 10.0, 10.0, 10.0, 10.0, 10.0]
    constraints:
      input: {min: -1.0, max: 1.0}
      state:
        min:
          [-.inf, -0.05, -.inf, -.inf, -0.05, -.inf, -.inf, -0.05, -.inf,
           -.inf, -0.05, -.inf, -.inf, -0.05, -.inf,
           -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf]
        penalty: 1.0e+3
    reference:
      state:
        [0.1923, 0.0, -0.6201, 0.3922, 0.0, -0.9425, 0.6078, 0.0, -0.9425,
         0.8077, 0.0, -0.6201, 1.0, 0.0, 0.0,
         0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    simulation:
      initial_state:
        [0.0586, 0.2343, -0.5421, 0.1197, 0.4787, -0.7826, 0.1826, 0.7303, -0.6955,
         0.2421, 0.9684, -0.2964, 0.3, 1.2, 0.4,
         0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
      steps: 60
