<!-- A made-up instance in the format of the paper's authors. Times are microseconds. -->
<SPInstance type="FORPFSSPSD">
  <jobs count="3">
    <operations count="4"/>
  </jobs>
  <flowVector>
    <component index="0" value="0"/>
    <component index="1" value="1"/>
    <component index="2" value="1"/>
    <component index="3" value="2"/>
  </flowVector>
  <processingTimes default="400000">
    <p j="2" op="1" value="900000"/>
    <p j="2" op="2" value="900000"/>
  </processingTimes>
  <sizes default="0">
    <z j="2" op="1" value="1"/>
    <z j="2" op="2" value="1"/>
  </sizes>
  <setupTimes default="100000">
    <s j1="0" op1="1" j2="0" op2="2" value="4000000"/>
    <s j1="1" op1="1" j2="1" op2="2" value="4000000"/>
    <s j1="2" op1="1" j2="2" op2="2" value="5000000"/>
    <s j1="1" op1="1" j2="2" op2="1" value="2000000"/>
  </setupTimes>
  <relativeDueDates default="inf">
    <d j1="0" op1="2" j2="0" op2="1" value="6400000"/>
    <d j1="1" op1="2" j2="1" op2="1" value="6400000"/>
    <d j1="2" op1="2" j2="2" op2="1" value="7900000"/>
  </relativeDueDates>
</SPInstance>
