<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="0.85" alphaBand="-1" nodataColor="" classificationMin="0.01" classificationMax="16">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0">
          <item value="0.01" color="#ffffff" alpha="0" label="&lt; 0.01 m" />
          <item value="0.1" color="#d0edb3" alpha="255" label="0.01 – 0.1 m" />
          <item value="0.25" color="#a0dab8" alpha="255" label="0.1 – 0.25 m" />
          <item value="0.5" color="#6bc6be" alpha="255" label="0.25 – 0.5 m" />
          <item value="1" color="#3db2c4" alpha="255" label="0.5 – 1 m" />
          <item value="2" color="#2195c0" alpha="255" label="1 – 2 m" />
          <item value="4" color="#206eb0" alpha="255" label="2 – 4 m" />
          <item value="8" color="#234b9f" alpha="255" label="4 – 8 m" />
          <item value="16" color="#1e2e85" alpha="255" label="8 – 16 m" />
          <item value="inf" color="#081d58" alpha="255" label="≥ 16 m" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
