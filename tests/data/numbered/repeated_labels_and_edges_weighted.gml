graph [
  # two nodes share a label, and one has none
  node [ id 1 label "Hub" ]
  node [ id 2 label "Hub" ]
  node [ id 3 label "Relay [old]" ]
  node [ id 4 ]
  node [ id 5 label "End" ]
  edge [ source 1 target 2 value 0.5 ]
  edge [ source 1 target 3 value 2 ]
  edge [ source 2 target 3 value 1.25 ]
  edge [ source 3 target 4 value 4 ]
  edge [ source 4 target 3 value 9 ]
  edge [ source 4 target 5 value 3 ]
]
