<?xml version="1.0" encoding="utf-8"?>
<mediawiki version="0.11"><siteinfo/><page><title>A &amp; B</title><id>1</id>
<revision><id>2</id><timestamp>2024-05-02T00:00:00Z</timestamp><contributor><username>u</username></contributor><comment>c</comment><text bytes="5">&#x41;<![CDATA[<b>]]></text></revision>
<revision><id>1</id><timestamp>2024-05-01T00:00:00Z</timestamp><contributor><ip>x</ip></contributor><text deleted="deleted"/><content><text>slot</text></content></revision>
</page><!-- end --></mediawiki>
