<?xml version="1.0" encoding="UTF-8"?>
<Activation_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:activationdocument:6:2">
  <mRID>synthetic-order-document</mRID>
  <revisionNumber>1</revisionNumber>
  <type>A40</type>
  <process.processType>A01</process.processType>
  <sender_MarketParticipant.mRID codingScheme="NSE">local-dso</sender_MarketParticipant.mRID>
  <sender_MarketParticipant.marketRole.type>A50</sender_MarketParticipant.marketRole.type>
  <receiver_MarketParticipant.mRID codingScheme="NSE">heat-pool</receiver_MarketParticipant.mRID>
  <receiver_MarketParticipant.marketRole.type>A46</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>2027-01-13T09:30:00Z</createdDateTime>
  <activation_Time_Period.timeInterval>
    <start>2027-01-14T08:00Z</start>
    <end>2027-01-14T10:00Z</end>
  </activation_Time_Period.timeInterval>
  <domain.mRID codingScheme="A01">10YSE-1--------K</domain.mRID>
  <order_MarketDocument.mRID>synthetic-order</order_MarketDocument.mRID>
  <order_MarketDocument.revisionNumber>1</order_MarketDocument.revisionNumber>
  <TimeSeries>
    <mRID>pumps-09</mRID>
    <resourceProvider_MarketParticipant.mRID codingScheme="NSE">heat-pool</resourceProvider_MarketParticipant.mRID>
    <businessType>A97</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10Y1001A1001A46L</connecting_Domain.mRID>
    <measurement_Unit.name>MAW</measurement_Unit.name>
    <flowDirection.direction>A01</flowDirection.direction>
    <marketObjectStatus.status>A10</marketObjectStatus.status>
    <registeredResource.mRID codingScheme="NSE">heat-pumps</registeredResource.mRID>
    <Period>
      <timeInterval>
        <start>2027-01-14T08:00Z</start>
        <end>2027-01-14T09:00Z</end>
      </timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity>0.05</quantity>
      </Point>
    </Period>
  </TimeSeries>
  <TimeSeries>
    <mRID>pumps-10</mRID>
    <resourceProvider_MarketParticipant.mRID codingScheme="NSE">heat-pool</resourceProvider_MarketParticipant.mRID>
    <businessType>A97</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10Y1001A1001A46L</connecting_Domain.mRID>
    <measurement_Unit.name>MAW</measurement_Unit.name>
    <flowDirection.direction>A01</flowDirection.direction>
    <marketObjectStatus.status>A10</marketObjectStatus.status>
    <registeredResource.mRID codingScheme="NSE">heat-pumps</registeredResource.mRID>
    <Period>
      <timeInterval>
        <start>2027-01-14T09:00Z</start>
        <end>2027-01-14T10:00Z</end>
      </timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity>0.05</quantity>
      </Point>
    </Period>
  </TimeSeries>
</Activation_MarketDocument>
