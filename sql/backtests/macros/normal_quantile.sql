-- The standard normal quantile, by Wichura's algorithm AS 241, good to about 1e-16.
create macro normal_quantile(probability) as case
    when not (probability > 0 and probability < 1)
        then error(format('probability {} is not strictly between 0 and 1', probability))
    when abs(probability - 0.5) <= 0.425 then (probability::double - 0.5) * polynomial_ratio(
        0.180625 - (probability::double - 0.5) ^ 2,
        [
            3.3871328727963665e0, 133.14166789178438e0, 1971.5909503065513e0, 13731.69376550946e0,
            45921.95393154987e0, 67265.7709270087e0, 33430.57558358813e0, 2509.0809287301227e0
        ],
        [
            1e0, 42.31333070160091e0, 687.1870074920579e0, 5394.196021424751e0,
            21213.794301586597e0, 39307.89580009271e0, 28729.085735721943e0, 5226.495278852854e0
        ]
    )
    when least(probability, 1 - probability) >= exp(-25) then sign(probability - 0.5) * polynomial_ratio(
        sqrt(-ln(least(probability::double, 1 - probability::double))) - 1.6,
        [
            1.4234371107496835e0, 4.630337846156546e0, 5.769497221460691e0, 3.6478483247632045e0,
            1.2704582524523684e0, 0.2417807251774506e0, 0.022723844989269184e0, 0.0007745450142783414e0
        ],
        [
            1e0, 2.053191626637759e0, 1.6763848301838038e0, 0.6897673349851e0,
            0.14810397642748008e0, 0.015198666563616457e0, 0.0005475938084995345e0, 1.0507500716444169e-09
        ]
    )
    else sign(probability - 0.5) * polynomial_ratio(
        sqrt(-ln(least(probability::double, 1 - probability::double))) - 5,
        [
            6.657904643501103e0, 5.463784911164114e0, 1.7848265399172913e0, 0.29656057182850487e0,
            0.026532189526576124e0, 0.0012426609473880784e0, 2.7115555687434876e-05, 2.0103343992922881e-07
        ],
        [
            1e0, 0.599832206555888e0, 0.1369298809227358e0, 0.014875361290850615e0,
            0.0007868691311456133e0, 1.8463183175100548e-05, 1.421511758316446e-07, 2.0442631033899397e-15
        ]
    )
end
