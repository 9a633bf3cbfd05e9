<config>
  <luceneMatchVersion>9.0</luceneMatchVersion>
  <schemaFactory class="ClassicIndexSchemaFactory"/>
  <updateHandler class="solr.DirectUpdateHandler2"/>
  <query>
    <maxBooleanClauses>1024</maxBooleanClauses>
    <filterCache size="512" initialSize="512"/>
    <queryResultCache size="512" initialSize="512"/>
    <documentCache size="512" initialSize="512"/>
    <enableLazyFieldLoading>true</enableLazyFieldLoading>
    <queryResultWindowSize>20</queryResultWindowSize>
    <queryResultMaxDocsCached>200</queryResultMaxDocsCached>
  </query>
  <requestHandler name="/select" class="solr.SearchHandler">
    <lst name="defaults">
      <str name="echoParams">explicit</str>
      <str name="wt">xml</str>
      <str name="indent">false</str>
      <str name="df">text</str>
      <str name="archived">-archived:true</str>
    </lst>
    <lst name="appends">
      <str name="fq">{!v=$archived}</str>
    </lst>
  </requestHandler>
</config>
