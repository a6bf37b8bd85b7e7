<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="0.85" alphaBand="-1" nodataColor="" classificationMin="0" classificationMax="5">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0">
          <item value="0.1" color="#fde725" alpha="255" label="0 – 0.1 m³/s" />
          <item value="0.2" color="#90d743" alpha="255" label="0.1 – 0.2 m³/s" />
          <item value="0.5" color="#35b779" alpha="255" label="0.2 – 0.5 m³/s" />
          <item value="1" color="#21908d" alpha="255" label="0.5 – 1 m³/s" />
          <item value="2" color="#31688e" alpha="255" label="1 – 2 m³/s" />
          <item value="5" color="#443983" alpha="255" label="2 – 5 m³/s" />
          <item value="inf" color="#440154" alpha="255" label="≥ 5 m³/s" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
