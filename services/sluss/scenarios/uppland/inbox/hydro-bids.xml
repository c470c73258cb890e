<?xml version="1.0" encoding="UTF-8"?>
<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4">
  <mRID>hydro-2027-01-14</mRID>
  <revisionNumber>1</revisionNumber>
  <type>A37</type>
  <process.processType>A47</process.processType>
  <sender_MarketParticipant.mRID codingScheme="NSE">hydro</sender_MarketParticipant.mRID>
  <sender_MarketParticipant.marketRole.type>A46</sender_MarketParticipant.marketRole.type>
  <receiver_MarketParticipant.mRID codingScheme="A01">10X1001A1001A418</receiver_MarketParticipant.mRID>
  <receiver_MarketParticipant.marketRole.type>A04</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>2027-01-13T15:00:00Z</createdDateTime>
  <reserveBid_Period.timeInterval>
    <start>2027-01-14T08:00Z</start>
    <end>2027-01-14T09:00Z</end>
  </reserveBid_Period.timeInterval>
  <domain.mRID codingScheme="A01">10YSE-1--------K</domain.mRID>
  <subject_MarketParticipant.mRID codingScheme="NSE">hydro</subject_MarketParticipant.mRID>
  <subject_MarketParticipant.marketRole.type>A46</subject_MarketParticipant.marketRole.type>
  <Bid_TimeSeries>
    <mRID>hydro-0900</mRID>
    <auction.mRID>MFRR_ENERGY_ACTIVATION_MARKET</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10Y1001A1001A46L</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <divisible>A01</divisible>
    <status>
      <value>A06</value>
    </status>
    <registeredResource.mRID codingScheme="NSE">hydro</registeredResource.mRID>
    <flowDirection.direction>A01</flowDirection.direction>
    <energyPrice_Measurement_Unit.name>MWH</energyPrice_Measurement_Unit.name>
    <standard_MarketProduct.marketProductType>A07</standard_MarketProduct.marketProductType>
    <Period>
      <timeInterval>
        <start>2027-01-14T08:00Z</start>
        <end>2027-01-14T08:15Z</end>
      </timeInterval>
      <resolution>PT15M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>40</quantity.quantity>
        <minimum_Quantity.quantity>5</minimum_Quantity.quantity>
        <energy_Price.amount>48.5</energy_Price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>hydro-0915</mRID>
    <auction.mRID>MFRR_ENERGY_ACTIVATION_MARKET</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10Y1001A1001A46L</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <divisible>A01</divisible>
    <status>
      <value>A06</value>
    </status>
    <registeredResource.mRID codingScheme="NSE">hydro</registeredResource.mRID>
    <flowDirection.direction>A01</flowDirection.direction>
    <energyPrice_Measurement_Unit.name>MWH</energyPrice_Measurement_Unit.name>
    <standard_MarketProduct.marketProductType>A07</standard_MarketProduct.marketProductType>
    <Period>
      <timeInterval>
        <start>2027-01-14T08:15Z</start>
        <end>2027-01-14T08:30Z</end>
      </timeInterval>
      <resolution>PT15M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>40</quantity.quantity>
        <minimum_Quantity.quantity>5</minimum_Quantity.quantity>
        <energy_Price.amount>48.5</energy_Price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>hydro-0930</mRID>
    <auction.mRID>MFRR_ENERGY_ACTIVATION_MARKET</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10Y1001A1001A46L</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <divisible>A01</divisible>
    <status>
      <value>A06</value>
    </status>
    <registeredResource.mRID codingScheme="NSE">hydro</registeredResource.mRID>
    <flowDirection.direction>A01</flowDirection.direction>
    <energyPrice_Measurement_Unit.name>MWH</energyPrice_Measurement_Unit.name>
    <standard_MarketProduct.marketProductType>A07</standard_MarketProduct.marketProductType>
    <Period>
      <timeInterval>
        <start>2027-01-14T08:30Z</start>
        <end>2027-01-14T08:45Z</end>
      </timeInterval>
      <resolution>PT15M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>40</quantity.quantity>
        <minimum_Quantity.quantity>5</minimum_Quantity.quantity>
        <energy_Price.amount>48.5</energy_Price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>hydro-0945</mRID>
    <auction.mRID>MFRR_ENERGY_ACTIVATION_MARKET</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10Y1001A1001A46L</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <divisible>A01</divisible>
    <status>
      <value>A06</value>
    </status>
    <registeredResource.mRID codingScheme="NSE">hydro</registeredResource.mRID>
    <flowDirection.direction>A01</flowDirection.direction>
    <energyPrice_Measurement_Unit.name>MWH</energyPrice_Measurement_Unit.name>
    <standard_MarketProduct.marketProductType>A07</standard_MarketProduct.marketProductType>
    <Period>
      <timeInterval>
        <start>2027-01-14T08:45Z</start>
        <end>2027-01-14T09:00Z</end>
      </timeInterval>
      <resolution>PT15M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>40</quantity.quantity>
        <minimum_Quantity.quantity>5</minimum_Quantity.quantity>
        <energy_Price.amount>48.5</energy_Price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
</ReserveBid_MarketDocument>
