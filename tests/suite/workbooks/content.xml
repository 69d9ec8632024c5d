<?xml version="1.0" encoding="UTF-8"?>
<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
    xmlns:style="urn:oasis:names:tc:opendocument:xmlns:style:1.0"
    xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
    xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0">
  <office:automatic-styles>
    <style:style style:name="ta2"><style:table-properties table:display="false"/></style:style>
  </office:automatic-styles>
  <office:body><office:spreadsheet>
    <table:table table:name="Sales">
      <table:table-column table:number-columns-repeated="16384"/>
      <table:table-row>
        <table:table-cell office:value-type="string"><text:p>sample</text:p></table:table-cell>
        <table:table-cell office:value-type="string"><text:p>stage</text:p></table:table-cell>
        <table:table-cell office:value-type="string">
          <office:annotation><text:p>In crates</text:p></office:annotation>
          <text:p>de<text:span>m&#97;nd</text:span></text:p>
        </table:table-cell>
      </table:table-row>
      <table:table-row>
        <table:table-cell office:value-type="string" table:number-rows-spanned="2"><text:p>dry</text:p></table:table-cell>
        <table:table-cell office:value-type="float" office:value="1"/>
        <table:table-cell office:value-type="percentage" office:value="0.45"><text:p>45 %</text:p></table:table-cell>
      </table:table-row>
      <table:table-row>
        <table:covered-table-cell/>
        <table:table-cell office:value-type="float" office:value="2" table:formula="of:=[.B2]+1"/>
        <table:table-cell office:value-type="currency" office:value="1234.5"><text:p>1.235 €</text:p></table:table-cell>
      </table:table-row>
      <table:table-row table:visibility="filter">
        <table:table-cell office:value-type="string"><text:p>wet</text:p></table:table-cell>
        <table:table-cell office:value-type="float" office:value="1"/>
        <table:table-cell office:value-type="boolean" office:boolean-value="true"/>
      </table:table-row>
      <table:table-row>
        <table:table-cell office:value-type="string"><text:p>wet</text:p></table:table-cell>
        <table:table-cell office:value-type="float" office:value="2" table:number-columns-repeated="2"/>
      </table:table-row>
      <table:table-row table:number-rows-repeated="1048571">
        <table:table-cell table:number-columns-repeated="16384"/>
      </table:table-row>
    </table:table>
    <table:table table:name="Old" table:style-name="ta2">
      <table:table-row><table:table-cell><text:p>demand</text:p></table:table-cell></table:table-row>
      <table:table-row table:number-rows-repeated="2">
        <table:table-cell office:value-type="float" office:value="7"/>
      </table:table-row>
    </table:table>
    <table:table table:name="Faults">
      <table:table-row>
        <table:table-cell><text:p>blank</text:p></table:table-cell>
        <table:table-cell><text:p>error</text:p></table:table-cell>
      </table:table-row>
      <table:table-row table:number-rows-repeated="2">
        <table:table-cell table:formula="of:=1+1"/>
        <table:table-cell table:formula="of:=1/0" office:value-type="float" office:value="0"><text:p>#DIV/0!</text:p></table:table-cell>
      </table:table-row>
    </table:table>
  </office:spreadsheet></office:body>
</office:document-content>
