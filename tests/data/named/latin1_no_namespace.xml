<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml><graph>
<node id="Málaga"/>
<node id="Köln"/>
<node id="São Paulo"/>
<node id="Tromsø"/>
<node id="Besançon"/>
<edge source="Málaga" target="Köln"/>
<edge source="Málaga" target="São Paulo"/>
<edge source="Köln" target="São Paulo"/>
<edge source="São Paulo" target="Tromsø"/>
<edge source="Tromsø" target="Besançon"/>
</graph></graphml>
