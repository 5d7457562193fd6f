<!-- A differential drive of 14 kg on two wheels and two casters. Its tyres are worn and set wide: the
     commands take them for 0.08 m in radius and 0.40 m apart. They slip, and the motors lag. -->
<mujoco model="diff_drive">
  <option timestep="0.0025" integrator="implicitfast" cone="elliptic"/>
  <default>
    <geom contype="1" conaffinity="0" friction="0.6"/>
    <default class="wheel">
      <joint axis="0 1 0" armature="0.005" damping="0.02" frictionloss="0.02"/>
      <!-- A round tread touches the floor at one point. -->
      <geom type="ellipsoid" size="0.078 0.02 0.078" mass="0.7"/>
    </default>
    <default class="caster">
      <geom type="sphere" size="0.025" mass="0.1" priority="1" friction="0.01" group="3"/>
    </default>
    <!-- A speed loop of 2 N m per rad/s, whose setpoint lags by 0.08 s. -->
    <general dyntype="filterexact" dynprm="0.08" gainprm="2" biastype="affine" biasprm="0 0 -2"
             forcerange="-3 3"/>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="1"/>
    <body name="base" pos="0 0 0.078">
      <freejoint/>
      <geom type="box" size="0.22 0.17 0.04" pos="0 0 0.02" mass="10"/>
      <geom type="box" size="0.04 0.08 0.03" pos="0.14 0 0.09" mass="2.4"/>
      <geom class="caster" pos="0.18 0 -0.053"/>
      <geom class="caster" pos="-0.18 0 -0.051"/>
      <body pos="0 0.21 0"><joint name="left" class="wheel"/><geom class="wheel"/></body>
      <body pos="0 -0.21 0"><joint name="right" class="wheel"/><geom class="wheel"/></body>
    </body>
  </worldbody>
  <actuator>
    <general name="left" joint="left"/>
    <general name="right" joint="right"/>
  </actuator>
</mujoco>
