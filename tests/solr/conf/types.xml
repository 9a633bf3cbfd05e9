<fieldType name="string" class="solr.StrField" sortMissingLast="true"/>
<fieldType name="boolean" class="solr.BoolField" sortMissingLast="true"/>
<fieldType name="int" class="solr.IntPointField" docValues="true"/>
<fieldType name="long" class="solr.LongPointField" docValues="true"/>
<fieldType name="float" class="solr.FloatPointField" docValues="true"/>
<fieldType name="date" class="solr.DatePointField" docValues="true"/>
<fieldType name="date_range" class="solr.DateRangeField"/>

<!-- These are DataONE's types, with asciiFolding added, since Cairn ignores accents. -->
<fieldType name="text_case_insensitive" class="solr.TextField">
  <analyzer>
    <tokenizer name="whitespace"/>
    <filter name="asciiFolding"/>
    <filter name="lowercase"/>
  </analyzer>
</fieldType>

<fieldType name="alphaOnlySort" class="solr.TextField" sortMissingLast="true" omitNorms="true">
  <analyzer>
    <tokenizer name="keyword"/>
    <filter name="asciiFolding"/>
    <filter name="lowercase"/>
    <filter name="trim"/>
    <filter name="patternReplace" pattern="[^a-z]" replacement="" replace="all"/>
  </analyzer>
</fieldType>

<fieldType name="text_general" class="solr.TextField" positionIncrementGap="100">
  <analyzer>
    <tokenizer name="standard"/>
    <filter name="asciiFolding"/>
    <filter name="lowercase"/>
  </analyzer>
</fieldType>

<!-- A stop filter that names no words has Lucene's 33 English ones. -->
<fieldType name="text_en_splitting" class="solr.TextField" positionIncrementGap="100" autoGeneratePhraseQueries="true">
  <analyzer type="index">
    <tokenizer name="whitespace"/>
    <filter name="asciiFolding"/>
    <filter name="stop" ignoreCase="true"/>
    <filter name="wordDelimiterGraph" catenateWords="1" catenateNumbers="1" splitOnNumerics="0"/>
    <filter name="lowercase"/>
    <filter name="porterStem"/>
    <filter name="reversedWildcard" withOriginal="true" maxPosAsterisk="3" maxPosQuestion="2" maxFractionAsterisk="0.33"/>
  </analyzer>
  <analyzer type="query">
    <tokenizer name="whitespace"/>
    <filter name="asciiFolding"/>
    <filter name="stop" ignoreCase="true"/>
    <filter name="wordDelimiterGraph"/>
    <filter name="lowercase"/>
    <filter name="porterStem"/>
  </analyzer>
</fieldType>

<fieldType name="text_en_splitting_tight" class="solr.TextField" positionIncrementGap="100" autoGeneratePhraseQueries="true">
  <analyzer>
    <tokenizer name="whitespace"/>
    <filter name="asciiFolding"/>
    <filter name="stop" ignoreCase="true"/>
    <filter name="wordDelimiterGraph" generateWordParts="0" generateNumberParts="0" catenateWords="1" catenateNumbers="1"/>
    <filter name="lowercase"/>
    <filter name="englishMinimalStem"/>
    <filter name="removeDuplicates"/>
  </analyzer>
</fieldType>
