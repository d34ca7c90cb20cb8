<?xml version="1.0" encoding="UTF-8"?>
<XRDS xmlns="xri://$xrds">
  <XRD xmlns="{{ self::NAMESPACE }}" version="2.0">
    <Type>xri://$xrds*simple</Type>
    <Service priority="10">
      <Type>{{ self::MAPPING }}</Type>
      <URI>{{ uri }}</URI>
    </Service>
  </XRD>
</XRDS>
