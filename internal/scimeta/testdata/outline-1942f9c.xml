<?xml version="1.0" encoding="UTF-8"?>
<eml:eml xmlns:eml="https://eml.ecoinformatics.org/eml-2.2.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" packageId="owls" system="cairn">
  <dataset>
    <title>Owls</title>
    <creator>
      <individualName>
        <givenName>Ana</givenName>
        <surName>Example</surName>
      </individualName>
      <userId directory="https://orcid.org">https://orcid.org/0000-0002-1825-0097</userId>
    </creator>
    <creator>
      <organizationName>Owl Lab</organizationName>
    </creator>
    <abstract>
      <para>One &amp; &lt;two&gt;.</para>
      <para>Three&#39;s.</para>
    </abstract>
    <keywordSet>
      <keyword>Strix</keyword>
    </keywordSet>
    <intellectualRights>
      <para>CC-BY-4.0</para>
    </intellectualRights>
    <licensed>
      <licenseName>CC-BY-4.0</licenseName>
      <url>https://spdx.org/licenses/CC-BY-4.0.html</url>
    </licensed>
    <coverage>
      <geographicCoverage>
        <geographicDescription>Wood</geographicDescription>
        <boundingCoordinates>
          <westBoundingCoordinate>10</westBoundingCoordinate>
          <eastBoundingCoordinate>11</eastBoundingCoordinate>
          <northBoundingCoordinate>61</northBoundingCoordinate>
          <southBoundingCoordinate>60</southBoundingCoordinate>
        </boundingCoordinates>
      </geographicCoverage>
      <temporalCoverage>
        <rangeOfDates>
          <beginDate>
            <calendarDate>2019</calendarDate>
          </beginDate>
          <endDate>
            <calendarDate>2021-09-30</calendarDate>
          </endDate>
        </rangeOfDates>
      </temporalCoverage>
    </coverage>
    <contact>
      <individualName>
        <givenName>Ana</givenName>
        <surName>Example</surName>
      </individualName>
      <userId directory="https://orcid.org">https://orcid.org/0000-0002-1825-0097</userId>
    </contact>
    <publisher>
      <organizationName>Owl Press</organizationName>
    </publisher>
  </dataset>
</eml:eml>
