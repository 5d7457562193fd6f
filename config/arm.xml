<!-- Two links that hang in the x-z plane. The hand weighs 1.2 kg where the controller has 1, the links
     and the rotors have masses that it leaves out, and the motors lag. -->
<mujoco model="arm">
  <option timestep="0.002" integrator="implicitfast"/>
  <default>
    <joint axis="0 -1 0" damping="0.15" armature="0.01"/>
    <geom contype="0" conaffinity="0"/>
    <general dyntype="filterexact" dynprm="0.01"/>
  </default>
  <worldbody>
    <body name="upper_arm">
      <joint name="shoulder"/>
      <geom type="capsule" size="0.012" fromto="0 0 0 0 0 -0.5" mass="0.1"/>
      <geom type="sphere" size="0.04" pos="0 0 -0.5" mass="1.5"/>
      <body name="forearm" pos="0 0 -0.5">
        <joint name="elbow"/>
        <geom type="capsule" size="0.01" fromto="0 0 0 0 0 -0.4" mass="0.05"/>
        <body name="hand" pos="0 0 -0.4"><geom type="sphere" size="0.035" mass="1.2"/></body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <general name="shoulder" joint="shoulder" forcerange="-25 25"/>
    <general name="elbow" joint="elbow" forcerange="-10 10"/>
  </actuator>
</mujoco>
