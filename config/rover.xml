<!-- The differential drive, and a post that the signals post_x and post_y move. -->
<mujoco model="rover">
  <include file="diff_drive.xml"/>
  <worldbody>
    <body name="post" mocap="true" pos="2 1.5 0.3">
      <geom type="cylinder" size="0.2 0.3" conaffinity="1"/>
    </body>
  </worldbody>
</mujoco>
