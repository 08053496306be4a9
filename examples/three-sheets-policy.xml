<!-- A made-up maintenance policy for three-sheets.xml. Times are microseconds. -->
<MaintenanceActions>
  <types count="2"/>
  <minimumIdle value="1000000"/>
  <processingTimes>
    <p t="0" value="300000"/>
    <p t="1" value="1500000"/>
  </processingTimes>
  <thresholds>
    <t t="0" s="2500000" e="8000000"/>
    <t t="1" s="8000000" e="inf"/>
  </thresholds>
</MaintenanceActions>
