<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="0.85" alphaBand="-1" nodataColor="" classificationMin="38" classificationMax="41.5">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0">
          <item value="38.5" color="#ebe9f3" alpha="255" label="38 – 38.5 mm" />
          <item value="39" color="#d5d5e9" alpha="255" label="38.5 – 39 mm" />
          <item value="39.5" color="#b8b8d9" alpha="255" label="39 – 39.5 mm" />
          <item value="40" color="#9b97c6" alpha="255" label="39.5 – 40 mm" />
          <item value="40.5" color="#7e79b8" alpha="255" label="40 – 40.5 mm" />
          <item value="41" color="#694fa2" alpha="255" label="40.5 – 41 mm" />
          <item value="41.5" color="#53268f" alpha="255" label="41 – 41.5 mm" />
          <item value="inf" color="#3f007d" alpha="255" label="≥ 41.5 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
