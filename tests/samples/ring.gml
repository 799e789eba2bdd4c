graph [
  node [ id 0 label "Köln" ]
  node [ id 1 label "Bonn" ]
  node [ id 2 label "Mainz" ]
  edge [ source 0 target 1 q 1e-4 ]
  edge [ source 0 target 1 q 2E-04 ]
  edge [ source 1 target 2 reliability 0.999999999999 ]
  edge [ source 0 target 2 q 0.0005 ]
]
