<!-- A car of 1,300 kg, driven at the rear through a differential. Its wheelbase is 2.8 m where the
     controller has 2.7, its tyres are smaller than the commands take them for, they slip, and both the
     drive and the steering lag. -->
<mujoco model="car">
  <compiler angle="radian"/>
  <option timestep="0.004" integrator="implicitfast" cone="elliptic"/>
  <default>
    <geom contype="1" conaffinity="0" friction="0.8"/>
    <default class="wheel">
      <joint axis="0 1 0" armature="1" damping="0.5" frictionloss="3"/>
      <geom type="ellipsoid" size="0.31 0.1 0.31" mass="20"/>
    </default>
    <default class="steering">
      <joint axis="0 0 1" armature="5" damping="400" range="-0.7 0.7"/>
      <general dyntype="filterexact" dynprm="0.08" gainprm="20000" biastype="affine"
               biasprm="0 -20000 0"/>
    </default>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="1"/>
    <!-- Its origin, which odometry is of, is the middle of the rear axle. -->
    <body name="car" pos="0 0 0.31">
      <freejoint/>
      <geom type="box" size="2.1 0.85 0.2" pos="1.4 0 0.15" mass="1220"/>
      <body pos="0 0.75 0"><joint name="rear_left" class="wheel"/><geom class="wheel"/></body>
      <body pos="0 -0.75 0"><joint name="rear_right" class="wheel"/><geom class="wheel"/></body>
      <body pos="2.8 0.75 0">
        <joint name="steer_left" class="steering"/><joint class="wheel"/><geom class="wheel"/>
      </body>
      <body pos="2.8 -0.75 0">
        <joint name="steer_right" class="steering"/><joint class="wheel"/><geom class="wheel"/>
      </body>
    </body>
  </worldbody>
  <tendon>
    <fixed name="differential">
      <joint joint="rear_left" coef="0.5"/>
      <joint joint="rear_right" coef="0.5"/>
    </fixed>
  </tendon>
  <actuator>
    <general name="drive" tendon="differential" dyntype="filterexact" dynprm="0.1" gainprm="1500"
             biastype="affine" biasprm="0 0 -1500" forcerange="-1400 1400"/>
    <general name="steer_left" joint="steer_left" class="steering"/>
    <general name="steer_right" joint="steer_right" class="steering"/>
  </actuator>
</mujoco>
