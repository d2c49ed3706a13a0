<?xml version="1.0" encoding="UTF-8"?>
<!-- Holzkirchen comes with no configuration. This one has the limits of MATSim's test of
     electric shifts. Copy it into the folder of the scenario's files. -->
<config>
  <module name="network">
    <param name="inputNetworkFile" value="holzkirchenNetwork.xml.gz"/>
  </module>
  <module name="plans">
    <param name="inputPlansFile" value="holzkirchenPlans.xml.gz"/>
  </module>
  <module name="vehicles">
    <param name="vehiclesFile" value="holzkirchenElectricFleet.xml"/>
  </module>
  <module name="ev">
    <param name="chargersFile" value="holzkirchenChargers.xml"/>
  </module>
  <module name="multiModeDrt">
    <parameterset type="drt">
      <param name="vehiclesFile" value="holzkirchenFleet.xml"/>
      <param name="stopDuration" value="30"/>
      <parameterset type="drtOptimizationConstraints">
        <parameterset type="drtOptimizationConstraintsSet">
          <param name="maxWaitTime" value="600"/>
          <param name="maxTravelTimeAlpha" value="1.5"/>
          <param name="maxTravelTimeBeta" value="600"/>
        </parameterset>
      </parameterset>
      <parameterset type="rebalancing"/>
      <parameterset type="drtOperations">
        <parameterset type="drtShifts">
          <param name="shiftInputFile" value="holzkirchenShifts.xml"/>
        </parameterset>
        <parameterset type="operationFacilities">
          <param name="operationFacilityInputFile" value="holzkirchenOperationFacilities.xml"/>
        </parameterset>
      </parameterset>
    </parameterset>
  </module>
</config>
